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
  /** Every prefix of each label that has changed in it, even if that was taken back, as a move may be. */
  readonly #waysToChanges = new Set<string>();

  /** `before` is the last sound frame, if there was one. */
  constructor(private readonly before: Frame | null) {}

  see(frame: Frame): void {
    if (this.isDamage) return;
    const ages = this.#ages;
    const ageOf = (flaw: Flaw): number => (ages.get(spell(flaw)) ?? 0) + 1;
    this.#ages = new Map(frame.flaws.map((flaw) => [spell(flaw), ageOf(flaw)]));
    this.#noteChanges(frame);
    const suspects = frame.flaws.filter(this.#isUnexplained);
    this.isDamage = frame.nodes.some(isGarbled) || suspects.length >= UNEXPLAINED.atOnce ||
      suspects.some((flaw) => ageOf(flaw) >= UNEXPLAINED.looks) ||
      frame.flaws.some((flaw) => ageOf(flaw) >= STUCK_LOOKS);
  }

  /** Once the tree is sound again: a flaw that no change came near was damage, however brief. */
  end(flawed: readonly Frame[], after: Frame): void {
    if (this.isDamage) return;
    this.#noteChanges(after);
    this.isDamage = flawed.some(({ flaws }) => flaws.some(this.#isUnexplained));
  }

  #noteChanges(frame: Frame): void {
    const ways = this.#waysToChanges;
    for (const label of this.before ? changedLabels(this.before, frame) : []) {
      for (let end = label.length; end >= 0 && !ways.has(label.slice(0, end)); end--) {
        ways.add(label.slice(0, end));
      }
    }
  }

  /** A change disturbs the nodes on the way to it, and their children. */
  readonly #isUnexplained = ({ label }: Flaw): boolean => {
    if (!this.before || this.#waysToChanges.has(label)) return false;
    return !this.#waysToChanges.has(this.before.skeleton.nearest(label.slice(0, -1)).label);
  };
}

/** No change ever leaves a node so, even for a moment. */
function isGarbled({ label, parent, children, strays = 0 }: SurveyedNode): boolean {
  return strays > 0 || !label.startsWith(parent?.label ?? "") ||
    children.some((child) => !child.label.startsWith(label));
}

function spell({ node, label, problem }: Flaw): string {
  return `${node} ${problem} ${label}`;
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
