import { Option } from "commander";
import { overlayOf } from "../../auth/overlay-key.ts";
import { badInput } from "../../base/errors.ts";
import { typedPath } from "../typed-path.ts";
import { readText } from "./files.ts";

export interface KeyOptions {
  readonly key: string;
  readonly json?: boolean;
}

export function keyOption(): Option {
  return new Option("--key <file>", "the overlay's key").env("COPPICE_KEY_FILE").default("coppice.key");
}

/** Like ssh, it refuses a key that others can read. */
export function readKey(path: string): string {
  const key = readText(
    path,
    "the overlay's key",
    '; give its place with --key, or make one with "coppice init"',
  );
  overlayOf(key);
  const { mode } = Deno.statSync(typedPath(path));
  if (Deno.build.os === "windows" || (mode! & 0o077) === 0) return key;
  throw badInput(`other users have access to the key; run: chmod 600 ${path}`);
}
