/** An SVG or HTML element as plain data, which can become text here or DOM nodes in a page. */
export interface Markup {
  readonly tag: string;
  readonly attributes: Attributes;
  /** Strings are text, never markup. */
  readonly children: readonly (Markup | string)[];
}

export type Attributes = Readonly<Record<string, string | number>>;
type Child = Markup | string | false | null | undefined;

const VOID_TAGS = new Set(["meta", "br"]);
/** XML has no way to write these, not even escaped. */
// deno-lint-ignore no-control-regex
const UNWRITABLE = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g;

/** Drops empty children, so that a condition can stand among them. */
export function element(
  tag: string,
  attributes: Attributes = {},
  ...children: (Child | readonly Child[])[]
): Markup {
  return { tag, attributes, children: children.flat().filter((child): child is Markup | string => !!child) };
}

export function toText(markup: Markup | string): string {
  if (typeof markup === "string") return escaped(markup);
  const { tag, attributes, children } = markup;
  const opening = [
    tag,
    ...Object.entries(attributes).map(([name, value]) => `${name}="${escaped(`${value}`)}"`),
  ];
  return `<${opening.join(" ")}>${VOID_TAGS.has(tag) ? "" : `${children.map(toText).join("")}</${tag}>`}`;
}

/** A chart as a file of its own, which has no page to take its colours from. */
export function toSvgFile({ attributes, children }: Markup): string {
  const colours = "svg{color:#18211c;background:#fff}" +
    "@media(prefers-color-scheme:dark){svg{color:#e6ece8;background:#151a18}}";
  const root = { xmlns: "http://www.w3.org/2000/svg", ...attributes };
  return `${toText(element("svg", root, element("style", {}, colours), children))}\n`;
}

function escaped(text: string): string {
  return text.replace(UNWRITABLE, "\ufffd").replace(/[&<>"]/g, (symbol) => `&#${symbol.charCodeAt(0)};`);
}
