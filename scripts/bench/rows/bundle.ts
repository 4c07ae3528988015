import { gzippedSizes, libraryFiles } from "../../../src/cli/build/bundle.ts";
import type { Finding } from "../findings.ts";

export async function bundleSize(): Promise<Finding[]> {
  const { base, keys, guest, onDemand } = gzippedSizes(await libraryFiles({ compact: true }));
  const pages = {
    "without a token": base,
    "with a token": base + keys,
    "as a guest": base + guest,
    "with a pool": base + onDemand,
  };
  return Object.entries(pages).map(([page, bytes]) => ({
    work: "Browser bundle of the library, gzipped",
    unit: "KB",
    measured: { of: page, rounds: [bytes / 1000] },
    target: { under: 120 },
  }));
}
