/** Loaded when the first file is dropped: the readers are as large as the rest of the console. */
import { requireWriting } from "../../src/auth/grant.ts";
import { messageOf } from "../../src/base/errors.ts";
import { batchesOf } from "../../src/cli/batches.ts";
import type { Imported } from "../../src/formats/collector.ts";
import { type ReadOptions, readRecords } from "../../src/formats/read-records.ts";
import { inBrowserWords } from "../browser-words.ts";
import { count } from "../format.ts";
import type { Notice } from "./notice.ts";
import type { AnyPeer } from "./peer.ts";

/** Nothing is registered unless the whole file is sound, and allowed. */
export async function importFile(
  peer: AnyPeer,
  file: File,
  report: (outcome: Notice) => void,
  options?: ReadOptions,
): Promise<void> {
  let sent = 0;
  try {
    report({ tone: "idle", text: `Reading ${file.name}…` });
    const { records, remarks } = await readRecords(chunksOf(file), options);
    requireWriting(peer.grant, records.map(({ name }) => name));
    for (const batch of batchesOf(records)) {
      report({
        tone: "idle",
        text: `Registering ${count(records.length, "record")} from ${file.name}: ${sent} done…`,
      });
      await peer.register(batch);
      sent += batch.length;
    }
    const critical = records.filter(startsCritical).length;
    const caution = `Critical until a check passes, and so left out of lookups: ${
      count(critical, "record")
    }.`;
    report({
      tone: "good",
      text: `Registered ${count(sent, "record")} from ${file.name}.`,
      notes: critical > 0 ? [caution, ...remarks] : remarks,
    });
  } catch (error) {
    const cause = error instanceof DOMException
      ? "the browser could not read it; if it is a folder, drop the files in it"
      : inBrowserWords(messageOf(error));
    report({
      tone: "bad",
      text: `Cannot import ${file.name}: ${cause}`,
      notes: sent > 0 ? [`${count(sent, "record")} went in first. Import the file again to finish.`] : [],
    });
  }
}

function startsCritical({ checks = [] }: Imported): boolean {
  return checks.some(({ status = "critical" }) => status === "critical");
}

/** Not every browser can iterate over a stream. */
async function* chunksOf(file: File): AsyncGenerator<Uint8Array> {
  const step = 256 * 1024;
  for (let at = 0; at < file.size; at += step) {
    yield new Uint8Array(await file.slice(at, at + step).arrayBuffer());
  }
}
