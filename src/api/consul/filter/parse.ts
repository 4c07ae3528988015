/** The syntax of Consul's filter expressions. */
import { badInput, type CoppiceError, quote } from "../../../base/errors.ts";

export interface Match {
  readonly kind: "equals" | "contains" | "matches" | "empty";
  readonly isNegated: boolean;
  readonly selector: readonly string[];
  readonly value: string;
}

export type Expression =
  | Match
  | { readonly kind: "not"; readonly operand: Expression }
  | { readonly kind: "and" | "or"; readonly operands: readonly Expression[] };

interface Token {
  readonly kind: "word" | "string" | "number" | "sign" | "end";
  readonly text: string;
  readonly at: number;
}

const LONGEST = 4096;
const DEEPEST = 32;
const MOST_MATCHES = 64;
const TOKEN = /\s*(?:([A-Za-z]\w*)|("(?:[^"\\]|\\.)*"|`[^`]*`)|(-?\d+(?:\.\d+)?)|(==|!=|[().[\]])|$)/y;
const ESCAPE = /\\(?:x([\da-f]{2})|u([\da-f]{4})|(.))/gi;
const ESCAPED: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\" };

export function parseFilter(text: string): Expression {
  if (text.length > LONGEST) throw badFilter(`it is over the limit of ${LONGEST} characters`);
  return new Parser(tokensOf(text)).whole();
}

export function badFilter(cause: string): CoppiceError {
  return badInput(`bad filter: ${cause}`);
}

/** `or` binds least, then `and`, then `not`. */
class Parser {
  #at = 0;
  #matches = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  whole(): Expression {
    const expression = this.#or(0);
    if (this.#next.kind !== "end") throw this.#unexpected('"and" or "or"');
    return expression;
  }

  get #next(): Token {
    return this.tokens[this.#at];
  }

  #or(depth: number): Expression {
    return this.#joined("or", () => this.#joined("and", () => this.#operand(depth)));
  }

  #joined(kind: "and" | "or", operand: () => Expression): Expression {
    const operands = [operand()];
    while (this.#accept(kind)) operands.push(operand());
    return operands.length === 1 ? operands[0] : { kind, operands };
  }

  #operand(depth: number): Expression {
    if (depth > DEEPEST) throw badFilter(`it is nested over the limit of ${DEEPEST} deep`);
    if (this.#accept("not")) return { kind: "not", operand: this.#operand(depth + 1) };
    if (!this.#accept("(")) return this.#match();
    const inner = this.#or(depth + 1);
    this.#expect(")");
    return inner;
  }

  #match(): Match {
    if (++this.#matches > MOST_MATCHES) {
      throw badFilter(`it is over the limit of ${MOST_MATCHES} comparisons`);
    }
    const selector = this.#next.kind === "word" ? this.#selector() : undefined;
    const literal = selector?.join(".") ?? this.#value();
    if (selector && this.#accept("is")) {
      const isNegated = this.#accept("not");
      this.#expect("empty");
      return { kind: "empty", isNegated, selector, value: "" };
    }
    const sign = selector && ["==", "!="].find((sign) => this.#accept(sign));
    if (sign) return { kind: "equals", isNegated: sign === "!=", selector, value: this.#value() };
    const isNegated = this.#accept("not");
    if (this.#accept("in")) {
      return { kind: "contains", isNegated, selector: this.#selector(), value: literal };
    }
    const kind = selector && (["contains", "matches"] as const).find((word) => this.#accept(word));
    if (kind) return { kind, isNegated, selector, value: this.#value() };
    throw this.#unexpected(selector ? "==, !=, is empty, in, contains or matches" : '"in"');
  }

  #selector(): string[] {
    const parts = [this.#take("word", "a selector")];
    while (true) {
      if (this.#accept(".")) parts.push(this.#take("word", "a name"));
      else if (this.#accept("[")) {
        parts.push(this.#take("string", "a key in quotes"));
        this.#expect("]");
      } else return parts;
    }
  }

  /** A bare word stands for itself. */
  #value(): string {
    const { kind } = this.#next;
    return kind === "word"
      ? this.#selector().join(".")
      : this.#take(kind === "number" ? kind : "string", "a value");
  }

  #accept(text: string): boolean {
    const isThere = this.#next.kind !== "string" && this.#next.text === text;
    if (isThere) this.#at++;
    return isThere;
  }

  #expect(text: string): void {
    if (!this.#accept(text)) throw this.#unexpected(quote(text));
  }

  #take(kind: Token["kind"], what: string): string {
    if (this.#next.kind !== kind) throw this.#unexpected(what);
    return this.tokens[this.#at++].text;
  }

  #unexpected(expected: string): CoppiceError {
    const { kind, text, at } = this.#next;
    return badFilter(
      `expected ${expected} at ${kind === "end" ? "its end" : `${quote(text)}, character ${at + 1}`}`,
    );
  }
}

function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; tokens.at(-1)?.kind !== "end"; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const found = TOKEN.exec(text);
    if (!found) throw badFilter(`cannot read ${quote(text.slice(at).trimStart())}`);
    const [whole, word, string, number, sign] = found;
    const kind = word ? "word" : string ? "string" : number ? "number" : sign ? "sign" : "end";
    const spelled = whole.trimStart();
    tokens.push({ kind, text: string ? unquoted(string) : spelled, at: TOKEN.lastIndex - spelled.length });
  }
  return tokens;
}

function unquoted(literal: string): string {
  const inner = literal.slice(1, -1);
  if (literal.startsWith("`")) return inner;
  return inner.replace(ESCAPE, (escape, byte?: string, unit?: string, letter?: string) => {
    if (letter === undefined) return String.fromCharCode(parseInt(byte ?? unit!, 16));
    if (letter in ESCAPED) return ESCAPED[letter];
    throw badFilter(`${escape} is no escape; double the backslash, or quote with backticks`);
  });
}
