/** What `invite`, `revoke` and `rotate` have done, in a file beside the key: one JSON object a line, and no secret. */
import { existsSync } from "node:fs";
import * as v from "valibot";
import { RIGHTS } from "../../auth/grant.ts";
import type { OverlayKey } from "../../auth/overlay-key.ts";
import { describeToken } from "../../auth/token.ts";
import { badInput, messageOf } from "../../base/errors.ts";
import { note } from "../output.ts";
import { typedPath } from "../typed-path.ts";
import { readText } from "./files.ts";

const IssuedSchema = v.object({
  id: v.string(),
  key: v.string(),
  label: v.nullable(v.string()),
  rights: v.array(v.picklist(RIGHTS)),
  prefixes: v.array(v.string()),
  expiresAt: v.number(),
  /** Where `--out` put it. */
  file: v.optional(v.string()),
});
const RotationSchema = v.object({ rotatedTo: v.string(), from: v.string(), until: v.number() });
const LineSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.union([IssuedSchema, v.object({ revoked: v.string() }), RotationSchema]),
);

export type IssuedToken = v.InferOutput<typeof IssuedSchema> & { readonly isRevoked: boolean };

export interface Issued {
  readonly tokens: readonly IssuedToken[];
  /** Those that count by now. */
  readonly keys: readonly string[];
}

export function listPathOf(keyPath: string): string {
  return `${keyPath}.tokens`;
}

export function readIssued(keyPath: string): Issued {
  const path = listPathOf(keyPath);
  if (!existsSync(typedPath(path))) return { tokens: [], keys: [] };
  const entries = readText(path, "the list of tokens").split(/\r\n?|\n/).flatMap((line, i) => {
    if (line.trim() === "") return [];
    const { success, output } = v.safeParse(LineSchema, line.trim());
    if (success) return output;
    throw badInput(`${path}, line ${i + 1}: this is not what Coppice wrote; mend or remove it`);
  });
  const revoked = new Set(entries.flatMap((entry) => "revoked" in entry ? entry.revoked : []));
  const tokens = entries.flatMap((entry) =>
    "id" in entry ? { ...entry, isRevoked: revoked.has(entry.id) } : []
  );
  const rotation = entries.findLast((entry) => "rotatedTo" in entry);
  if (!rotation) return { tokens, keys: tokens.slice(-1).map(({ key }) => key) };
  return { tokens, keys: [rotation.rotatedTo, ...rotation.until > Date.now() ? [rotation.from] : []] };
}

export function noteRotation(keyPath: string, { x, prev }: OverlayKey): void {
  append(keyPath, { rotatedTo: x, from: prev!.key, until: prev!.until * 1000 });
}

export function noteIssued(keyPath: string, token: string, file?: string): void {
  const { id, overlay: key, label, rights, prefixes, expiresAt } = describeToken(token);
  append(keyPath, { id, key, label, rights, prefixes, expiresAt, file: file && typedPath(file) });
}

/** Says whether the list has the token. A damaged list must not keep a token from being revoked, so it is only searched. */
export function noteRevoked(keyPath: string, id: string): boolean {
  const list = append(keyPath, { revoked: id });
  return list !== null && Deno.readTextFileSync(list).includes(`"id":"${id}"`);
}

/** A key may lie in a folder that cannot be written, and must still sign. Returns the list's path if it worked. */
function append(keyPath: string, entry: object): string | null {
  const path = typedPath(listPathOf(keyPath));
  try {
    // The first line break parts it from a last line that an editor or a crash left open.
    Deno.writeTextFileSync(path, `\n${JSON.stringify(entry)}`, { append: true, mode: 0o600 });
    return path;
  } catch (error) {
    note(`warning: "coppice tokens" will not know of this: ${messageOf(error)}`);
    return null;
  }
}
