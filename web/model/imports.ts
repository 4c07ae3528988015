import { Cell } from "./cell.ts";
import type { Notice } from "./notice.ts";
import type { AnyPeer } from "./peer.ts";

const NO_READERS = "the file readers did not load from the signaling server. Reload once it is back.";

/** Imports files one after another, and keeps each one's outcome. */
export class Imports {
  readonly outcomes = new Cell<readonly Notice[]>([]);
  readonly #byFile = new Map<File, Notice>();
  #queue = Promise.resolve();

  constructor(private readonly peer: AnyPeer) {}

  add(files: readonly File[]): void {
    if (!this.outcomes.get().some(({ tone }) => tone === "idle")) this.dismiss();
    for (const file of files) {
      this.#report(file, { tone: "idle", text: `Waiting to read ${file.name}…` });
      this.#queue = this.#queue.then(() => this.#import(file));
    }
  }

  /** A file that is under way shows again with its next news. */
  readonly dismiss = (): void => {
    this.#byFile.clear();
    this.outcomes.set([]);
  };

  async #import(file: File): Promise<void> {
    const readers = await import("./import-file.ts").catch(console.error);
    if (readers) await readers.importFile(this.peer, file, (outcome) => this.#report(file, outcome));
    else this.#report(file, { tone: "bad", text: `Cannot import ${file.name}: ${NO_READERS}` });
  }

  #report(file: File, outcome: Notice): void {
    this.outcomes.set([...this.#byFile.set(file, outcome).values()]);
  }
}
