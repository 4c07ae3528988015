import { Cell } from "./cell.ts";
import { Spell } from "./damage.ts";
import type { Frame } from "./frame.ts";

/** One spell of damage, kept so that it can be replayed: repairs are too quick to follow live. */
export interface Incident {
  /** From the first flawed frame to the one that was legitimate again. */
  readonly frames: readonly Frame[];
  readonly mostFlaws: number;
}

const MOST_FRAMES = 60;
/** A tree that is damaged again this soon had not finished. */
const RELAPSE_MS = 1_000;
/** How long after a known fault its flaws may take to show. */
const SHOWS_WITHIN_MS = 2_000;

/** Goes through the frames for damage. */
export class Incidents {
  /** The latest that has healed. Null while there is damage. */
  readonly healed = new Cell<Incident | null>(null);

  #sound: Frame | null = null;
  #spell: Spell | null = null;
  #ongoing: Incident | null = null;
  #latest: Incident | null = null;
  #expectedUntil = -Infinity;
  #run: { worst: Incident | null } | null = null;

  /** Whether the flaws of the latest frame are damage, and not just change. */
  get isDamage(): boolean {
    return this.#spell?.isDamage ?? false;
  }

  /** A fault was struck, or a peer lost: the flaws that follow are damage, whatever they look like. */
  expectDamage(): void {
    this.#expectedUntil = performance.now() + SHOWS_WITHIN_MS;
  }

  /** Of the incidents during an experiment, the worst is kept rather than the last. */
  async during<Result>(experiment: () => Promise<Result>): Promise<Result> {
    this.#run = { worst: null };
    try {
      return await experiment();
    } finally {
      this.#run = null;
    }
  }

  /** For each look, also one that found the same frame again. */
  see(frame: Frame, askedAt: number): void {
    if (frame.prefix !== (this.#sound ?? frame).prefix) this.forget();
    if (frame.flaws.length === 0) return this.#seeSound(frame);
    const spell = this.#spell ??= new Spell(this.#sound);
    if (askedAt < this.#expectedUntil) spell.isDamage = true;
    spell.see(frame);
    if (frame !== this.#ongoing?.frames.at(-1)) this.#ongoing = extended(this.#ongoing, [frame]);
    if (spell.isDamage) this.healed.set(null);
  }

  forget(): void {
    this.#sound =
      this.#spell =
      this.#ongoing =
      this.#latest =
        null;
    this.healed.set(null);
  }

  #seeSound(frame: Frame): void {
    const [spell, ongoing] = [this.#spell, this.#ongoing];
    [this.#sound, this.#spell, this.#ongoing] = [frame, null, null];
    if (!spell || !ongoing) return;
    spell.end(ongoing.frames, frame);
    if (!spell.isDamage) return;
    this.#expectedUntil = -Infinity;
    const isRelapse = ongoing.frames[0].at - (this.#latest?.frames.at(-1)?.at ?? -Infinity) < RELAPSE_MS;
    const whole = extended(isRelapse ? this.#latest : null, [...ongoing.frames, frame]);
    this.#latest = whole;
    const run = this.#run;
    if (run && whole.mostFlaws >= (run.worst?.mostFlaws ?? 0)) run.worst = whole;
    this.healed.set(run?.worst ?? whole);
  }
}

/** A long one is thinned out, but keeps its worst moment. */
function extended(incident: Incident | null, more: readonly Frame[]): Incident {
  const all = [...incident?.frames ?? [], ...more];
  const worst = all.reduce((a, b) => b.flaws.length > a.flaws.length ? b : a);
  const isKept = (frame: Frame, at: number): boolean =>
    at % 2 === 0 || frame === worst || frame === all.at(-1);
  return { frames: all.length > MOST_FRAMES ? all.filter(isKept) : all, mostFlaws: worst.flaws.length };
}
