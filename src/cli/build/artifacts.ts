/** What the commands serve and run besides their own code. Build one at a time: they share esbuild's process. */
import { bundle, ROOT } from "./bundle.ts";
import { buildConsole } from "./console.ts";
import { type Effort, libraryFiles } from "./library.ts";

/** What a signaling server serves: the console, and the library for pages that have no bundler. */
export async function siteFiles(effort?: Effort): Promise<Record<string, Uint8Array>> {
  return { ...await buildConsole(), ...await libraryFiles(effort) };
}

export async function workerScript(name: "peer" | "signaling", effort?: Effort): Promise<Uint8Array> {
  if (name === "peer") return bundle({ entryPoints: ["src/platform/edge/peer-worker.ts"] });
  const files = Object.entries(await siteFiles(effort)).map(([path, bytes]) =>
    `${JSON.stringify(path)}: Uint8Array.fromBase64("${bytes.toBase64()}")`
  );
  const contents = `
    import { signalingWorker } from "./src/platform/edge/signaling-worker.ts";
    export { SignalingHub } from "./src/platform/edge/signaling-worker.ts";
    export default signalingWorker({ ${files.join(",")} });`;
  return bundle({ stdin: { contents, resolveDir: ROOT } });
}
