import type { Standing, StateSpace } from "../search/space.ts";
import { Packing, WIDTH } from "./packing.ts";
import { Schedule } from "./schedule.ts";
import type { Slice } from "./slice.ts";
import type { Steps } from "./steps.ts";
import type { World } from "./world.ts";

/** All that can follow from some starts. A move is a place among a state's successors. */
export class TrieSpace implements StateSpace {
  readonly width = WIDTH;
  readonly packing: Packing;
  readonly schedule: Schedule;
  /** Some run was not followed to its end, so that finding nothing proves nothing. */
  wasCut = false;

  constructor(readonly steps: Steps, keep: Slice["keep"], private readonly worlds: Iterable<World>) {
    this.packing = new Packing(steps.catalog);
    this.schedule = new Schedule(steps, keep);
  }

  *starts(): Generator<Uint32Array> {
    for (const world of this.worlds) {
      world.canonicalize();
      this.schedule.review(world);
      yield this.packing.pack(world);
    }
  }

  judge(state: Uint32Array): Standing {
    const world = this.packing.unpack(state);
    if (world.phase === "crashed" || world.hasLostRecord) return "unsafe";
    // A run that is cut ends here, so that the search can go on to look for a counter-example in the others.
    if (world.phase === "cut") this.wasCut = true;
    return world.phase === "settled" || world.phase === "cut" ? "legitimate" : "illegitimate";
  }

  forEachMove(state: Uint32Array, visit: (move: number, next: Uint32Array) => void): void {
    const world = this.packing.unpack(state);
    let move = 0;
    if (world.phase !== "cut") {
      this.schedule.forEachNext(world, (next) => visit(move++, this.packing.pack(next)));
    }
  }

  /** The periods are part of the state, so every schedule is fair. */
  actionsOf(): readonly number[] {
    return [];
  }

  isStrong(): boolean {
    return false;
  }
}
