/** What comes of one event. */
import type { LetterEntry, NodeEntry } from "./catalog.ts";

export interface Sent {
  readonly letter: LetterEntry;
  /** Counted from that of the message that caused it, unless it starts afresh. */
  readonly depth: number;
  readonly startsAfresh: boolean;
  readonly waitsForRoot: boolean;
}

export interface Outcome {
  /** The node that had the event, or that the step started. Null if there is none, or it has stopped. */
  readonly node: NodeEntry | null;
  readonly sent: readonly Sent[];
  readonly minted: readonly number[];
  readonly threw: boolean;
}
