import { CoppiceError, messageOf } from "../base/errors.ts";
import { problem } from "../formats/problems.ts";
import { checkSize, type FileRecords, type ReadOptions, readRecords } from "../formats/read-records.ts";
import { typedPath } from "./typed-path.ts";

/** Every record of a file, or of standard input for `-`, checked. One bad record fails them all. */
export async function readFile(path: string, options: ReadOptions = {}): Promise<FileRecords> {
  try {
    if (path === "-") return await readRecords(Deno.stdin.readable, options);
    const { isDirectory, size } = await Deno.stat(typedPath(path));
    if (isDirectory) throw problem("it is a folder; import its files one by one");
    checkSize(size);
    return await readRecords((await Deno.open(typedPath(path))).readable, options);
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound ? "there is no such file" : messageOf(error);
    throw new CoppiceError(
      error instanceof CoppiceError ? error.code : "bad_input",
      `cannot import ${path === "-" ? "standard input" : path}: ${cause}`,
      { cause: error },
    );
  }
}
