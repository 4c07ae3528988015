import { CoppiceError, type ErrorCode } from "../../../base/errors.ts";
import { pick } from "../../../base/random.ts";
import type { Pool } from "../../../peer/pools/pool.ts";
import type { AnySite, Simulation } from "../simulation.ts";
import type { Recorder } from "./recorder.ts";

const NAME = "handler";
/** Under faults there may be no instance, or none in reach. */
const EXCUSED: readonly ErrorCode[] = ["not_found", "unreachable"];

type Caller = NonNullable<AnySite["peer"]>;

/** Peers and guests that serve one name with `fetch` handlers, and call it through pools. */
export class Calls {
  answered = 0;

  readonly #pools = new Map<Caller, Promise<Pool>>();
  readonly #servers = new Set<Caller>();
  /** The POSTs that some handler has taken. */
  readonly #taken = new Set<string>();

  constructor(private readonly simulation: Simulation, private readonly recorder: Recorder) {}

  step(site: AnySite): void {
    const { random } = this.simulation;
    const work = random() < 0.2
      ? this.#serve(site.peer!)
      : this.#call(site.peer!, pick(random, ["GET", "POST"]));
    this.recorder.attempt(site, work.catch(unlessExcused));
  }

  /** Once all is well, every pool holds the running instances, and no call fails. */
  async check({ peers, guests }: Simulation): Promise<void> {
    const running = [...peers, ...guests];
    await this.#serve(peers[0]);
    await Promise.all(running.map(async (peer) => {
      await this.#call(peer, "GET");
      const { records } = await this.#poolOf(peer);
      const [missing] = running.filter((server) =>
        server !== peers[0] && this.#servers.has(server) && !records.some(({ owner }) => owner === server.id)
      );
      if (missing) this.recorder.complain(`${peer.id}'s pool lacks ${missing.id}`);
    }));
  }

  async #serve(peer: Caller): Promise<void> {
    const { time, random, periodMs } = this.simulation;
    await peer.register({
      name: NAME,
      linger: 0,
      fetch: async (request, { caller }) => {
        const { pathname } = new URL(request.url);
        if (request.method === "POST" && this.#taken.has(pathname)) {
          this.recorder.complain(`the POST of ${pathname} arrived twice`);
        }
        this.#taken.add(pathname);
        await new Promise<void>((resume) => time.after(Math.round(random() ** 4 * 2 * periodMs), resume));
        return new Response(`${caller.id} ${pathname} ${await request.text()}`);
      },
    });
    this.#servers.add(peer);
  }

  async #call(peer: Caller, method: string): Promise<void> {
    const [path, body] = [`/${this.recorder.newValue()}`, method === "POST" ? "body" : undefined];
    const response = await (await this.#poolOf(peer)).fetch(path, { method, body });
    const text = await response.text();
    if (text === `${peer.id} ${path} ${body ?? ""}`) this.answered++;
    else this.recorder.complain(`${peer.id}'s ${method} of ${path} was answered with "${text}"`);
  }

  #poolOf(peer: Caller): Promise<Pool> {
    const forget = (error: unknown): never => {
      this.#pools.delete(peer);
      throw error;
    };
    if (!this.#pools.has(peer)) this.#pools.set(peer, peer.pool(NAME).catch(forget));
    return this.#pools.get(peer)!;
  }
}

function unlessExcused(error: unknown): void {
  if (!(error instanceof CoppiceError && EXCUSED.includes(error.code))) throw error;
}
