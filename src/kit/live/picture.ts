/** A run as a console shows it. One of the run's peers draws it, so a console needs none of the protocol's code. */
import * as v from "valibot";
import { CoppiceError, unreachable } from "../../base/errors.ts";
import type { Watchdog } from "../../base/ports.ts";
import type { HostingPeer } from "../../peer/hosting-peer.ts";
import { procedure } from "../../transport/calls.ts";
import { describeFiring, describeProcess } from "../model/describe.ts";
import type { Protocol } from "../model/define.ts";
import { asking, UNWATCHED } from "../model/mistakes.ts";
import { Id } from "../model/schemas.ts";
import { LiveRun } from "./live-run.ts";
import { LIVE_STANDINGS } from "./observer.ts";
import type { Stage } from "./stage.ts";
import { type Plan, RunIdSchema } from "./wire.ts";

const PictureSchema = v.object({
  /** By id, or empty until every peer has been heard. */
  processes: v.array(
    v.object({ label: v.string(), state: v.string(), canMove: v.boolean(), neighbours: v.array(Id) }),
  ),
  standing: v.nullable(v.picklist(LIVE_STANDINGS)),
  /** What the moves and the time are counted from. Null if it was not seen. */
  since: v.nullable(v.picklist(["start", "fault"])),
  /** Until it became legitimate, or else until now. */
  moves: Id,
  ms: v.number(),
  /** The last moves, the newest first. */
  recent: v.array(v.string()),
  /** The peers that do not answer. */
  silent: v.array(v.string()),
  hasEnded: v.boolean(),
});

export type Picture = v.InferOutput<typeof PictureSchema>;

export const PICTURE = procedure("protocol-picture", RunIdSchema, PictureSchema, { needs: "read" });

const FRESH_MS = 100;
/** Longer than the drawing peer waits for a silent one. */
const PICTURE_MS = 8000;

/** From the first of the run's peers that is still a member. */
export async function askForPicture(
  { transport, overlay }: HostingPeer,
  { name, run, hosts }: Plan,
): Promise<Picture> {
  const live = overlay.members.live().map(({ id }) => id);
  const drawer = hosts.find((host) => live.includes(host));
  if (!drawer) throw unreachable("the run's peers have all gone");
  return await transport.calls.call(drawer, PICTURE, { name, run }, PICTURE_MS);
}

/** However many consoles ask, the run's peers are asked once. */
export class Pictures {
  readonly #run: LiveRun;
  #last: { readonly picture: Promise<Picture>; staleAt: number } | null = null;

  constructor(
    private readonly stage: Stage,
    protocol: Protocol,
    plan: Plan,
    private readonly watch: Watchdog = UNWATCHED,
  ) {
    this.#run = new LiveRun(stage, protocol, plan, [], watch);
  }

  /** Once the protocol's code has failed it is not run again, since it may loop. */
  latest(): Promise<Picture> {
    if (this.#last && this.stage.now() < this.#last.staleAt) return this.#last.picture;
    const picture = this.#run.refresh().then(() => this.watch(() => pictureOf(this.#run)));
    const last = this.#last = { picture, staleAt: Infinity };
    const expire = (): void => void (last.staleAt = this.stage.now() + FRESH_MS);
    picture.then(
      expire,
      (error) => (error instanceof CoppiceError && error.code === "bad_input") || expire(),
    );
    return picture;
  }
}

function pictureOf({ model, observer, silent, hasEnded, sawStart }: LiveRun): Picture {
  const { protocol } = model;
  const { verdict } = observer;
  // With channels, a process can nearly always tick.
  const enabled = verdict && !model.channels ? observer.enabled() : [];
  const processes = (verdict ? observer.processes : []).map((process) => ({
    label: String(asking(protocol, "label", () => (protocol.label ?? describeProcess)(process))),
    state: describeProcess(process),
    canMove: enabled.includes(process.id),
    neighbours: [...model.neighboursOf(process)],
  }));
  return {
    processes,
    standing: verdict?.standing ?? null,
    since: observer.faults > 0 ? "fault" : sawStart ? "start" : null,
    moves: (verdict?.recovered ?? verdict)?.moves ?? 0,
    ms: (verdict?.recovered?.at ?? observer.time) - (verdict?.began ?? 0),
    recent: observer.recent.map(describeFiring).reverse(),
    silent: [...silent.keys()],
    hasEnded,
  };
}
