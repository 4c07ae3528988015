/** Which files of a services folder count, and how to tell that one has changed. */
import { extname, join } from "node:path";
import { messageOf } from "../../base/errors.ts";
import type { Format } from "../../formats/detect-format.ts";

/** Hidden files, what editors, downloads and package managers leave, and notes for people. */
const PASSED_OVER =
  /^[.#]|~$|^readme(\.(txt|rst))?$|\.(sw[a-px]|te?mp([.-]?\w*\d\w*)?|bak|old|new|orig|rej|save|part|disabled|md|(dpkg|ucf)-\w+|rpm\w+)$/i;

/** Almost any text is a list of names, so a damaged file of these kinds must not be left to pass for one. */
const FORMAT_BY_ENDING: Readonly<Record<string, Format>> = {
  ".json": "json",
  ".jsonl": "json",
  ".yaml": "yaml",
  ".yml": "yaml",
  ".hcl": "hcl",
  ".csv": "csv",
  ".tsv": "csv",
};

export function formatOf(file: string): Format | undefined {
  return FORMAT_BY_ENDING[extname(file).toLowerCase()];
}

/** Each file's stamp, by its name. */
export async function listFiles(folder: string): Promise<Map<string, string>> {
  const names = (await Array.fromAsync(Deno.readDir(folder), ({ name }) => name))
    .filter((name) => !PASSED_OVER.test(name));
  const stamps = await Promise.all(names.map((name) => stampOf(join(folder, name))));
  return new Map(names.flatMap((name, at) => stamps[at] === null ? [] : [[name, stamps[at]]]));
}

/** Differs after any write, rename or swap of a symbolic link. Null for a folder, a pipe or the like. */
export async function stampOf(path: string): Promise<string | null> {
  try {
    const { isFile, dev, ino, size, mtime, ctime } = await Deno.stat(path);
    return isFile ? [dev, ino, size, mtime?.getTime(), ctime?.getTime()].join() : null;
  } catch (error) {
    // Such as a link to nowhere. Reading it reports that.
    return messageOf(error);
  }
}
