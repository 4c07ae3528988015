import { gzippedSizes, libraryFiles } from "../../../src/cli/build/bundle.ts";
import type { Finding } from "../findings.ts";

export async function bundleSize(): Promise<Finding[]> {
  const { base, keys } = gzippedSizes(await libraryFiles({ compact: true }));
  return Object.entries({ "without a token": base, "with a token": base + keys }).map(([page, bytes]) => ({
    work: "Browser bundle of the library, gzipped",
    unit: "KB",
    measured: { of: page, rounds: [bytes / 1000] },
    target: { under: 120 },
  }));
}
