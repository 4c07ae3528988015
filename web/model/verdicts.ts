import type { RepairReport, Verdict } from "../../src/platform/entries/browser.ts";
import { Cell } from "./cell.ts";
import type { Frame } from "./frame.ts";
import type { AnyPeer } from "./peer.ts";
import type { Stepper } from "./stepper.ts";
import type { Sight, Survey } from "./survey.ts";

export interface DatedVerdict {
  readonly report: Verdict | RepairReport;
  readonly at: Date;
  /** What has happened since, if it may no longer hold. */
  readonly outdatedBy?: string;
}

const CHANGED = "the tree has changed";
const STRUCK = "a fault was struck";

/** The latest verification or repair, and whether it still speaks for the tree. */
export class Verdicts {
  readonly latest = new Cell<DatedVerdict | null>(null);
  /** The tree at the first look after the verdict. Until then the picture may be older than the verdict. */
  #judged: Frame | null = null;
  #strikes = 0;

  constructor(
    private readonly peer: AnyPeer,
    private readonly survey: Survey,
    private readonly stepper: Stepper | null,
  ) {
    survey.sight.subscribe((sight) => this.#compare(sight));
    stepper?.striking.on(() => (this.#strikes++, this.#outdate(STRUCK)));
  }

  verify(): Promise<void> {
    return this.#take(this.peer.verify());
  }

  /** A repair lets the nodes go on by itself. Chaos is told too, or it would still report a hold. */
  async repair(): Promise<void> {
    const { stepper } = this;
    const wasHeld = stepper?.isHeld.get();
    await this.#take(this.peer.repair().finally(() => wasHeld && stepper!.resume()));
  }

  async #take(asking: Promise<Verdict | RepairReport>): Promise<void> {
    const strikes = this.#strikes;
    const verdict = { report: await asking, at: new Date() };
    this.#judged = null;
    this.latest.set(verdict);
    if (strikes !== this.#strikes) return this.#outdate(STRUCK);
    this.survey.nextLook().then((sight) => {
      if (this.latest.get() !== verdict || sight.kind !== "live") return;
      this.#judged = sight.frame;
      if (verdict.report.correct && sight.frame.flaws.length > 0) this.#outdate(CHANGED);
    });
  }

  #compare(sight: Sight): void {
    if (sight.kind === "blind" || (sight.kind === "live" && (sight.isStale || sight.silent.length > 0))) {
      this.#outdate("this tab has been out of touch");
    } else if (sight.kind === "live" && sight.frame !== (this.#judged ?? sight.frame)) this.#outdate(CHANGED);
  }

  #outdate(outdatedBy: string): void {
    const verdict = this.latest.get();
    if (verdict && (!verdict.outdatedBy || outdatedBy === STRUCK)) {
      this.latest.set({ ...verdict, outdatedBy });
    }
  }
}
