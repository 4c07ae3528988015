import { quote } from "../base/errors.ts";
import { problemAt } from "./problems.ts";
import { countLineBreaks } from "./text.ts";
import { LINE, numberOrSpelling, type ObjectValue, type Value } from "./value.ts";

/** Thrown when the text so far ends inside a value, and more is to come. */
export class NeedsMoreText extends Error {}

const DEEPEST_VALUE = 64;
const SPACE_OR_COMMENT = /\s+|(?:\/\/|#).*|\/\*[^]*?(?:\*\/|$)/y;
const STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/y;
const WORD = /[^\s,:"[\]{}/#]*/y;
const NUMBER = /^-?\d+(\.\d+)?([eE][-+]?\d+)?$/;
const LITERALS = new Map([["true", true], ["false", false], ["null", null]]);

/**
 * Reads JSON a value at a time. `JSON.parse` cannot say on which line a record or a mistake is, passes over
 * repeated fields, and refuses the comments and trailing commas of files kept by hand.
 */
export class JsonParser {
  offset = 0;
  line: number;

  /** `isWhole` says that no text follows this. */
  constructor(private readonly text: string, line: number, private readonly isWhole: boolean) {
    this.line = line;
  }

  /** The next character that means something, or `""` at the end of the file. */
  peek(): string {
    while (true) {
      const next = this.text.charAt(this.offset);
      if (next > "/" && next <= "~" || next === '"' || next === ",") return next;
      // The last character may be the first half of a comment's opening.
      if (this.offset >= this.text.length - 1 && !this.isWhole) throw new NeedsMoreText();
      const skipped = this.#match(SPACE_OR_COMMENT);
      if (skipped === undefined) return next;
      this.line += countLineBreaks(skipped);
    }
  }

  /** Steps over the character if it comes next. */
  accept(character: string): boolean {
    const found = this.peek() === character;
    if (found) this.offset++;
    return found;
  }

  /** Steps over the comma after an item, which may be left out only before `closer`. */
  endItem(closer: string): void {
    if (!this.accept(",") && this.peek() !== closer) throw this.unexpected(`a comma or ${closer}`);
  }

  value(depth = 0): Value {
    if (depth > DEEPEST_VALUE) throw problemAt(this.line, "the JSON is nested too deeply");
    if (this.accept("{")) return this.#object(depth);
    if (this.accept("[")) return this.#list(depth);
    return this.peek() === '"' ? this.#string() : this.#word();
  }

  unexpected(expected: string): Error {
    const rest = this.text.slice(this.offset, this.offset + 20).split("\n")[0];
    const found = rest === "" ? "the text ends; is it cut short?" : `found ${quote(rest)}`;
    return problemAt(this.line, `invalid JSON: expected ${expected}, but ${found}`);
  }

  #object(depth: number): ObjectValue {
    const object: ObjectValue = Object.create(null);
    object[LINE] = this.line;
    while (!this.accept("}")) {
      if (this.peek() !== '"') throw this.unexpected("a field's name in double quotes");
      const field = this.#string();
      if (field in object) throw problemAt(this.line, `the field ${quote(field)} is given twice`);
      if (!this.accept(":")) throw this.unexpected("a colon");
      object[field] = this.value(depth + 1);
      this.endItem("}");
    }
    return object;
  }

  #list(depth: number): Value[] {
    const list: Value[] = [];
    while (!this.accept("]")) {
      list.push(this.value(depth + 1));
      this.endItem("]");
    }
    return list;
  }

  #string(): string {
    const literal = this.#match(STRING);
    if (literal === undefined) {
      if (!this.isWhole && !this.text.includes("\n", this.offset)) throw new NeedsMoreText();
      throw problemAt(this.line, "invalid JSON: a string has no closing quote");
    }
    if (!/[\\\p{Cc}]/u.test(literal)) return literal.slice(1, -1);
    try {
      return JSON.parse(literal);
    } catch {
      throw problemAt(this.line, `invalid JSON: ${quote(literal)} has a bad escape or a control character`);
    }
  }

  #word(): Value {
    const word = this.#match(WORD)!;
    if (LITERALS.has(word)) return LITERALS.get(word)!;
    if (NUMBER.test(word)) return numberOrSpelling(word);
    this.offset -= word.length;
    throw this.unexpected("a value");
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text)?.[0];
    this.offset += match?.length ?? 0;
    if (this.offset === this.text.length && !this.isWhole) throw new NeedsMoreText();
    return match;
  }
}
