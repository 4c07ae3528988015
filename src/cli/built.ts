/** A checkout builds these when they are asked for. The package has src/cli/prebuilt.ts in this file's place. */
import { RUN } from "../../bin/flags.js";
import type * as artifacts from "./build/artifacts.ts";

/** How the user runs the command, for hints. */
export const COMMAND: string = "deno task coppice";
/** What Deno needs to run this command again. */
export const DENO_ARGS: readonly string[] = [...RUN, Deno.mainModule];

const builder = (): Promise<typeof artifacts> => import("./build/artifacts.ts");

export const siteFiles: typeof artifacts.siteFiles = async () => (await builder()).siteFiles();
export const workerScript: typeof artifacts.workerScript = async (name) =>
  (await builder()).workerScript(name);
