import { join } from "node:path";

/** The first of these that is on the PATH. */
export function findProgram(...names: string[]) {
  const folders = Deno.env.get("PATH")!.split(Deno.build.os === "windows" ? ";" : ":");
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isFile);
}

export function isFile(path: string) {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}
