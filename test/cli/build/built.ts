import { bundle, ROOT } from "../../../src/cli/build/bundle.ts";

/** The exports of a module with that text, as bundled with the plugins. */
export async function importBuilt(contents, ...plugins) {
  const built = await bundle({ stdin: { contents, resolveDir: ROOT }, plugins, external: ["node:*"] });
  return import(`data:text/javascript;base64,${built.toBase64()}`);
}
