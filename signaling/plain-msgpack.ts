/**
 * msgpackr reads its own extensions whatever its options say, and with them a small frame can cost gigabytes: one of
 * them decodes the same long string again for every six bytes. So a frame is walked once before it is decoded.
 */

export const DEEPEST_NESTING = 200;

const UNDEFINED = 0x00, TIMESTAMP = 0xff, STRING_32 = 0xdb;
/** U+FEFF in UTF-8. */
const MARK = [0xef, 0xbb, 0xbf];
/** How many values are still to come at each level. */
const pending = new Uint32Array(DEEPEST_NESTING);

/** Where a string lies in a frame: its header, its text, and the byte after it. */
export type StringAt = readonly [header: number, text: number, end: number];

/**
 * Throws unless the bytes are one whole value, with at most that many lists, maps, dates and byte strings in it.
 * Returns the strings that start with U+FEFF, of those that are too long for a header of one byte.
 */
export function requirePlain(bytes: Uint8Array, mostObjects: number): StringAt[] {
  const marked: StringAt[] = [];
  let at = 0, depth = 0, left = 1, objects = 0;
  while (left > 0 || depth > 0) {
    if (left === 0) {
      left = pending[--depth];
      continue;
    }
    if (at >= bytes.length) throw new Error("it ends in the middle of a value");
    left--;
    const token = bytes[at++];
    if (token < 0x80 || token >= 0xe0) continue;
    if (token >= 0xa0 && token < 0xc0) {
      at += token - 0xa0;
      continue;
    }

    let members = 0;
    if (token < 0xa0) members = token < 0x90 ? 2 * (token - 0x80) : token - 0x90;
    else if (token >= 0xdc) {
      const width = token & 1 ? 4 : 2;
      members = (token >= 0xde ? 2 : 1) * sizeAt(bytes, at, width);
      at += width;
    } else {
      const header = at - 1;
      at += payloadOf(token, bytes, at);
      const text = token >= 0xd9 ? header + 1 + (1 << (token - 0xd9)) : at;
      if (text + MARK.length <= at && startsWithMark(bytes, text)) marked.push([header, text, at]);
      if (!makesObject(token)) continue;
    }
    if (++objects > mostObjects) throw new Error("it holds too many lists and maps for its size");
    if (members === 0) continue;
    if (members > bytes.length - at) throw new Error("it ends in the middle of a value");
    if (depth === DEEPEST_NESTING) throw new Error(`it is nested over the limit of ${DEEPEST_NESTING} deep`);
    pending[depth++] = left;
    left = members;
  }
  if (at !== bytes.length) throw new Error("it is not one whole value");
  return marked;
}

/** A copy of the frame in which each of these strings starts with one more U+FEFF. */
export function withMarksDoubled(bytes: Uint8Array, strings: readonly StringAt[]): Uint8Array {
  const copy = new Uint8Array(bytes.length + strings.length * (4 + MARK.length));
  const view = new DataView(copy.buffer);
  let read = 0, written = 0;
  const write = (part: ArrayLike<number>): void => {
    copy.set(part, written);
    written += part.length;
  };
  for (const [header, text, end] of strings) {
    write(bytes.subarray(read, header));
    write([STRING_32, 0, 0, 0, 0]);
    view.setUint32(written - 4, MARK.length + end - text);
    write(MARK);
    read = text;
  }
  write(bytes.subarray(read));
  return copy.subarray(0, written);
}

function startsWithMark(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === MARK[0] && bytes[at + 1] === MARK[1] && bytes[at + 2] === MARK[2];
}

/** How many bytes follow a token from 0xc0 to 0xdb. */
function payloadOf(token: number, bytes: Uint8Array, at: number): number {
  if (token === 0xc0 || token === 0xc2 || token === 0xc3) return 0;
  if (token === 0xca || token === 0xcb) return token === 0xca ? 4 : 8;
  if (token >= 0xcc && token <= 0xd3) return 1 << (token & 3);
  if (token >= 0xd9 || (token >= 0xc4 && token <= 0xc6)) {
    const width = 1 << (token - (token >= 0xd9 ? 0xd9 : 0xc4));
    return width + sizeAt(bytes, at, width);
  }
  if (token === 0xd4 && bytes[at] === UNDEFINED) return 2;
  if ((token === 0xd4 || token === 0xd6 || token === 0xd7) && bytes[at] === TIMESTAMP) {
    return 1 + (1 << (token - 0xd4));
  }
  if (token === 0xc7 && bytes[at] === 12 && bytes[at + 1] === TIMESTAMP) return 14;
  throw new Error("it uses an extension of msgpack");
}

function makesObject(token: number): boolean {
  return (token >= 0xc4 && token <= 0xc7) || token === 0xd6 || token === 0xd7;
}

function sizeAt(bytes: Uint8Array, at: number, width: number): number {
  let size = 0;
  for (let i = 0; i < width; i++) size = size * 256 + (bytes[at + i] ?? 0);
  return size;
}
