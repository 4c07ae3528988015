/** Loaded when the first file is dropped: the readers are as large as the rest of the console. */
import { requireWriting } from "../../src/auth/grant.ts";
import { messageOf } from "../../src/base/errors.ts";
import { batchesOf } from "../../src/cli/batches.ts";
import { type ReadOptions, readRecords } from "../../src/formats/read-records.ts";
import { count } from "../format.ts";
import type { Session } from "./session.ts";

/** Nothing is registered unless the whole file is sound, and allowed. */
export async function importFile(
  { peer, notice }: Session,
  file: File,
  options?: ReadOptions,
): Promise<void> {
  let sent = 0;
  try {
    notice.set({ tone: "idle", text: `Reading ${file.name}…` });
    const { records, remarks } = await readRecords(chunksOf(file), options);
    requireWriting(peer.grant, records.map(({ name }) => name));
    for (const batch of batchesOf(records)) {
      notice.set({ tone: "idle", text: `Registering ${count(records.length, "record")}: ${sent} done…` });
      await peer.register(batch);
      sent += batch.length;
    }
    notice.set({
      tone: "good",
      text: `Registered ${count(sent, "record")} from ${file.name}.`,
      notes: remarks,
    });
  } catch (error) {
    notice.set({
      tone: "bad",
      text: `Cannot import ${file.name}: ${messageOf(error)}`,
      notes: sent > 0 ? [`${count(sent, "record")} went in first. Import the file again to finish.`] : [],
    });
  }
}

/** Not every browser can iterate over a stream. */
async function* chunksOf(file: File): AsyncGenerator<Uint8Array> {
  const step = 256 * 1024;
  for (let at = 0; at < file.size; at += step) {
    yield new Uint8Array(await file.slice(at, at + step).arrayBuffer());
  }
}
