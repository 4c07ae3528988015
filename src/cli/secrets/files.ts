import { badInput, messageOf } from "../../base/errors.ts";
import { typedPath } from "../typed-path.ts";

export function readText(path: string, what: string, advice = ""): string {
  try {
    return Deno.readTextFileSync(typedPath(path));
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound ? `there is no such file${advice}` : messageOf(error);
    throw badInput(`cannot read ${what} at ${path}: ${cause}`);
  }
}

/** Writes a file that only this user can read. A replacement is atomic. False if it exists and is to be kept. */
export function writePrivately(path: string, text: string, existing: "keep" | "replace"): boolean {
  const target = typedPath(path);
  const draft = `${target}.${crypto.randomUUID()}`;
  try {
    using file = Deno.openSync(existing === "keep" ? target : draft, {
      createNew: true,
      write: true,
      mode: 0o600,
    });
    file.writeSync(new TextEncoder().encode(text));
    file.syncSync();
    if (existing === "replace") Deno.renameSync(draft, target);
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) return false;
    const cause = error instanceof Deno.errors.NotFound ? "its folder does not exist" : messageOf(error);
    throw badInput(`cannot write ${path}: ${cause}`);
  }
}
