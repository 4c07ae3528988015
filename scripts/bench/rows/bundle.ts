import { gzippedSize, libraryFiles, type Part } from "../../../src/cli/build/library.ts";
import type { Finding } from "../findings.ts";

const PAGES: readonly { of: string; parts: Part[]; under: number }[] = [
  { of: "a guest", parts: ["guest"], under: 60 },
  { of: "a guest with a token", parts: ["guest", "keys"], under: 60 },
  { of: "a host", parts: ["host"], under: 120 },
  { of: "a host with a token", parts: ["host", "keys"], under: 120 },
];

export async function bundleSize(): Promise<Finding[]> {
  const files = await libraryFiles({ compact: true });
  return PAGES.map(({ of, parts, under }) => ({
    work: "Browser bundle of the library, gzipped",
    unit: "KB",
    measured: { of, rounds: [gzippedSize(files, ...parts) / 1000] },
    target: { under },
  }));
}
