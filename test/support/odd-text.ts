import * as fc from "fast-check";

const SPECIAL = [
  ...Object.getOwnPropertyNames(Object.prototype),
  ...[
    "toJSON",
    "then",
    "length",
    "prototype",
    "name",
    "id",
    "attrs",
    "0",
    "-1",
    "4294967295",
    "1e3",
    "true",
    "null",
  ],
  ...["=1+1", "'", '"', "#", "<b>", "a,b", "a\tb", "a\r\nb", "\0", "\ud800", " ", ""],
];
/** Byte order marks, joiners, direction overrides, combining accents, and letters that change length when folded. */
const MARKS = [..."\ufeff\ufffe\ufffd\uffff\u200b\u200d\u202e\u2028\u00a0\u0301\u0344İßﬃΣ\u{1d160}"];

const symbol = fc.oneof(
  fc.constantFrom(...MARKS),
  fc.constantFrom(..."ab/A"),
  fc.tuple(fc.nat(16), fc.nat(0xffff)).map(([plane, at]) =>
    String.fromCodePoint(plane * 0x10000 + at).toWellFormed()
  ),
);
/** Codecs change their ways with a string's length. */
const padding = fc.constantFrom(0, 0, 0, 12, 28, 61, 62, 70, 255, 400).map((length) => "x".repeat(length));

/** Text of the kinds that codecs, stores and spreadsheets get wrong. */
export const oddText = fc.oneof(
  fc.constantFrom(...SPECIAL),
  fc.tuple(
    fc.constantFrom("", "", "\ufeff", "\ufeff\ufeff"),
    fc.string({ unit: symbol, maxLength: 5 }),
    padding,
  )
    .map((parts) => parts.join("")),
);
