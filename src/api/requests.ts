/** The parameters and bodies of requests. The library checks their meaning; this checks their form. */
import type { Context } from "hono";
import * as v from "valibot";
import { parseDuration } from "../base/duration.ts";
import { badInput, limitExceeded, messageOf, quote } from "../base/errors.ts";
import { parseInput } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";

export type ParameterSchema = v.StrictObjectSchema<v.ObjectEntries, undefined>;

const once = v.string("Give it once");

export const requiredText = (description: string) => v.pipe(once, v.description(description));

export const text = (description: string) => v.optional(requiredText(description));

export const texts = (description: string) =>
  v.optional(v.pipe(
    v.union([v.string(), v.array(v.string())]),
    v.description(description),
    v.transform((value) => [value].flat()),
  ));

export const flag = (description: string) =>
  v.optional(v.pipe(
    v.picklist(["true", "false", "1", "0", ""], "Expected true or false"),
    v.description(description),
    v.transform((value) => value !== "false" && value !== "0"),
  ));

export const wholeNumber = (description: string) =>
  v.optional(
    v.pipe(
      once,
      v.regex(/^\d{1,15}$/, "Expected a whole number"),
      v.description(description),
      v.transform(Number),
    ),
  );

/** Gives milliseconds. */
export const duration = (description: string) =>
  v.optional(
    v.pipe(once, v.description(description), v.transform((value) => parseDuration(value, "the duration"))),
  );

/** Schemas are strict, so that a misspelt filter is an error rather than an unfiltered answer. */
export function readParameters<Schema extends ParameterSchema>(
  c: Context,
  schema: Schema,
): v.InferOutput<Schema> {
  const parameters: Record<string, string | string[]> = Object.create(null);
  const start = c.req.url.indexOf("?");
  for (const pair of start < 0 ? [] : c.req.url.slice(start + 1).split("&")) {
    if (pair === "") continue;
    const equals = pair.includes("=") ? pair.indexOf("=") : pair.length;
    const [name, value] = [decode(pair.slice(0, equals)), decode(pair.slice(equals + 1))];
    parameters[name] = name in parameters ? [parameters[name], value].flat() : value;
  }
  const missing = Object.entries(schema.entries).find(([name, { type }]) =>
    type !== "optional" && !(name in parameters)
  );
  if (missing) throw badInput(`the query needs ${missing[0]}=`);
  return parseInput(schema, parameters, "the query");
}

/** `URLSearchParams` would turn broken escapes into U+FFFD, and so look up another name. */
function decode(escaped: string): string {
  try {
    return decodeURIComponent(escaped.replaceAll("+", " "));
  } catch {
    throw badInput(`the query has ${quote(escaped)}, which is not percent-encoded UTF-8`);
  }
}

/** Undefined if the body is empty. */
export async function readJson(c: Context): Promise<unknown> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  const bytes = await readBody(c.req.raw);
  try {
    return bytes.byteLength === 0 ? undefined : JSON.parse(decoder.decode(bytes));
  } catch (error) {
    throw badInput(`the body is not JSON in UTF-8: ${messageOf(error)}`);
  }
}

function readBody(request: Request): Promise<ArrayBuffer> {
  const refuseOver = (bytes: number): void => {
    if (bytes <= LIMITS.httpBodyBytes) return;
    throw limitExceeded(
      `the body is over the limit of ${LIMITS.httpBodyBytes / 2 ** 20} MiB; send it in parts`,
    );
  };
  const declared = request.headers.get("content-length");
  refuseOver(Number(declared));
  if (declared !== null || !request.body) return request.arrayBuffer();
  let seen = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      refuseOver(seen += chunk.length);
      controller.enqueue(chunk);
    },
  });
  return new Response(request.body.pipeThrough(counter)).arrayBuffer();
}
