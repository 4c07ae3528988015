/** The definition's predicates and history. Nothing that moves a process imports this. */
import { badInput } from "../../base/errors.ts";
import type { Standing } from "../search/space.ts";
import { asking } from "./mistakes.ts";
import type { Model } from "./model.ts";
import type { Envelope, Firing, Process, System } from "./types.ts";
import { frozen, isPlain, keyOf } from "./values.ts";

/** A system's state, however it is kept. Few predicates need the last two, which take work. */
export interface Scene {
  readonly processes: readonly Process[];
  enabled(): readonly number[];
  inFlight(): readonly Envelope[];
}

class SystemView<H> implements System {
  constructor(private readonly model: Model, private readonly scene: Scene, readonly history: H) {}

  get parameters(): System["parameters"] {
    return this.model.parameters;
  }

  get vertices(): System["vertices"] {
    return this.model.vertices;
  }

  get processes(): readonly Process[] {
    return this.scene.processes;
  }

  get enabled(): readonly number[] {
    return this.scene.enabled();
  }

  get inFlight(): readonly Envelope[] {
    return this.scene.inFlight();
  }
}

export class Judge {
  constructor(private readonly model: Model) {}

  systemOf<H>(scene: Scene, history: H): System & { readonly history: H } {
    return new SystemView(this.model, scene, history);
  }

  standingOf(scene: Scene, history: unknown): Standing {
    if (!this.isSafe(scene, history)) return "unsafe";
    const isLegitimate = this.#holds(
      "legitimate",
      () => this.model.protocol.legitimate(this.systemOf(scene, history)),
    );
    return isLegitimate ? "legitimate" : "illegitimate";
  }

  isSafe(scene: Scene, history: unknown): boolean {
    const { safe } = this.model.protocol;
    return !safe || this.#holds("safe", () => safe(this.systemOf(scene, history)));
  }

  isStart(scene: Scene): boolean {
    const { assumes } = this.model.protocol;
    return !assumes || this.#holds("assumes", () => assumes(this.systemOf(scene, null)));
  }

  firstHistory(scene: Scene): unknown {
    const { history } = this.model.protocol;
    return history ? this.#remember("history.start", () => history.start(this.systemOf(scene, null))) : null;
  }

  /** `scene` is as the firings left it. */
  nextHistory(scene: Scene, earlier: unknown, firings: readonly Firing[]): unknown {
    const { history } = this.model.protocol;
    if (!history || firings.length === 0) return earlier;
    const compute = (): unknown => history.after(this.systemOf(scene, earlier), firings);
    return this.#remember("history.after", compute, earlier);
  }

  #holds(field: string, predicate: () => boolean): boolean {
    return asking(this.model.protocol, field, () => {
      const answer = predicate();
      if (typeof answer === "boolean") return answer;
      throw badInput(`it must return true or false, not ${keyOf(answer)}`);
    });
  }

  #remember(field: string, compute: () => unknown, earlier: unknown = null): unknown {
    return asking(this.model.protocol, field, () => {
      const history = compute();
      if (history === earlier || isPlain(history)) return frozen(history);
      throw badInput(`it must return a value that JSON can hold, not ${keyOf(history)}`);
    });
  }
}
