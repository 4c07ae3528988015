/** Tells damage from change. While names come and go, or nodes move, a look at the tree finds flaws too. */
import { peerOf } from "../../actors/address.ts";
import type { SurveyedNode } from "../../src/peer/inspect/changes.ts";
import type { Flaw } from "../../src/peer/inspect/legitimacy.ts";
import type { Frame } from "./frame.ts";

/** Peers answer at different moments, so a few flaws that are seen only briefly may never have been there. */
const UNEXPLAINED = { looks: 3, atOnce: 12 };
/** No change takes this many looks to settle. */
const STUCK_LOOKS = 40;

/** A stretch of looks that each found flaws. */
export class Spell {
  isDamage = false;
  /** For how many looks in a row each flaw has been seen. */
  #ages = new Map<string, number>();

  /** `before` is the last sound frame, if there was one. */
  constructor(private readonly before: Frame | null) {}

  see(frame: Frame): void {
    if (this.isDamage) return;
    const ages = this.#ages;
    const ageOf = (flaw: Flaw): number => (ages.get(spell(flaw)) ?? 0) + 1;
    this.#ages = new Map(frame.flaws.map((flaw) => [spell(flaw), ageOf(flaw)]));
    const suspects = this.before ? frame.flaws.filter(unexplainedBetween(this.before, frame)) : [];
    this.isDamage = suspects.length >= UNEXPLAINED.atOnce ||
      suspects.some((flaw) => ageOf(flaw) >= UNEXPLAINED.looks) ||
      frame.flaws.some((flaw) => ageOf(flaw) >= STUCK_LOOKS);
  }

  /**
   * Once the tree is sound again: flaws where nothing has changed in the end were damage, however brief. A few that
   * looked like a change at the time may have been one that was taken back, such as a move.
   */
  end(flawed: readonly Frame[], after: Frame): void {
    const { before } = this;
    if (this.isDamage || !before) return;
    const isUnexplained = unexplainedBetween(before, after);
    this.isDamage = flawed.some((frame) => {
      const suspects = frame.flaws.filter(isUnexplained);
      if (suspects.length === 0) return false;
      return suspects.length >= UNEXPLAINED.atOnce || suspects.some(unexplainedBetween(before, frame));
    });
  }
}

function spell({ node, label, problem }: Flaw): string {
  return `${node} ${problem} ${label}`;
}

/** A change disturbs the nodes on the way to it, and their children. */
function unexplainedBetween(before: Frame, after: Frame): (flaw: Flaw) => boolean {
  const ways = new Set<string>();
  for (const label of changedLabels(before, after)) {
    for (let end = label.length; end >= 0 && !ways.has(label.slice(0, end)); end--) {
      ways.add(label.slice(0, end));
    }
  }
  return ({ label }) => {
    const above = label === "" ? "" : before.skeleton.nearest(label.slice(0, -1)).label;
    return !ways.has(label) && !ways.has(above);
  };
}

/** Of the nodes that came, went, moved to another peer, or gained or lost their records. */
function* changedLabels(before: Frame, after: Frame): Generator<string> {
  const earlier = new Map<string, SurveyedNode>(before.nodes.map((node) => [node.label, node]));
  const gone = new Set(earlier.keys());
  for (const node of after.nodes) {
    gone.delete(node.label);
    if (node.state === "leaving" || node.records > 0 !== (earlier.get(node.label)?.records ?? 0) > 0) {
      yield node.label;
    }
    // A pointer may show a change before the peer at its other end does.
    for (const address of [node, ...node.children, node.parent ?? node]) {
      const former = earlier.get(address.label);
      if (!former || peerOf(former) !== peerOf(address)) yield address.label;
    }
  }
  yield* gone;
}
