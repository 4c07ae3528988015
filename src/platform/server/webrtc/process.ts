import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { messageOf } from "../../../base/errors.ts";
import type { Command, Report, SocketReport } from "./messages.ts";

const PING_EVERY_MS = 1_000;
/** Counted rather than timed, so that a pause of the peer's own is not held against the process. */
const MAX_UNANSWERED_PINGS = 15;
/** Longer than its sockets take to say goodbye. */
const STOP_MS = 2_000;
const STDERR_TAIL = 2_000;

export interface Ending {
  readonly cause: string;
  /** Whether another process would end in the same way. */
  readonly isPermanent: boolean;
  /** The last that it wrote there. */
  readonly stderr?: string;
}

/** One WebRTC process, from its start to its end. Every failure is reported by `ended`. */
export class WebRtcProcess {
  /** Resolves once the addon has loaded, if it does. */
  readonly ready: Promise<void>;
  readonly ended: Promise<Ending>;

  readonly #loaded = Promise.withResolvers<void>();
  #child: ChildProcess | undefined;
  #isReady = false;
  #unansweredPings = 0;
  #killedFor: Ending | undefined;

  constructor(private readonly onReport: (report: SocketReport) => void) {
    this.ready = this.#loaded.promise;
    this.ended = this.#run().catch(failureToStart);
  }

  /** It fails only if the process has ended, and `ended` knows better why. */
  send(command: Command): void {
    if (this.#child?.connected) this.#child.send(command, () => {});
  }

  /** Lets its sockets say goodbye first. */
  async stop(): Promise<void> {
    this.send({ type: "stop" });
    const timer = setTimeout(() => this.#child?.kill("SIGKILL"), STOP_MS);
    await this.ended;
    clearTimeout(timer);
  }

  async #run(): Promise<Ending> {
    const child = this.#child = fork(fileURLToPath(new URL("./coppice-webrtc.ts", import.meta.url)), {
      execArgv: [],
      serialization: "advanced",
      stdio: ["pipe", "ignore", "pipe", "ipc"],
      // Out of reach of the terminal's Ctrl-C, after which the peer still has goodbyes to send.
      detached: true,
    });
    if (child.pid === undefined) throw (await once(child, "error"))[0];

    let stderr = "";
    const note = (text: unknown): void => void (stderr = (stderr + text).slice(-STDERR_TAIL));
    child.stderr!.on("data", note);
    // As when it dies in the middle of a message. Its exit says more.
    child.on("error", note);
    child.on("message", (report: Report) => this.#take(report));
    const pinging = setInterval(() => this.#ping(), PING_EVERY_MS);
    // Not "close", which under Deno never comes if the process left a message unread.
    await Promise.all([new Promise((resolve) => child.on("exit", resolve)), once(child.stderr!, "close")]);
    clearInterval(pinging);
    if (child.connected) child.disconnect();
    return this.#killedFor ?? this.#endingOf(child, stripVTControlCharacters(stderr).trim());
  }

  #take(report: Report): void {
    this.#unansweredPings = 0;
    if (report.type === "ready") {
      this.#isReady = true;
      this.#loaded.resolve();
    } else if (report.type === "no addon") this.#kill(missingAddon(report.reason));
    else if (report.type !== "pong") this.onReport(report);
  }

  #ping(): void {
    if (this.#unansweredPings++ < MAX_UNANSWERED_PINGS) this.send({ type: "ping" });
    else this.#kill({ cause: "the WebRTC process stopped answering", isPermanent: false });
  }

  #kill(ending: Ending): void {
    this.#killedFor ??= ending;
    this.#child?.kill("SIGKILL");
  }

  #endingOf({ exitCode, signalCode }: ChildProcess, stderr: string): Ending {
    const how = signalCode ?? `exit code ${exitCode}`;
    if (!this.#isReady && !signalCode) return missingProgram(/^.*error.*$/im.exec(stderr)?.[0] ?? how);
    return { cause: `the WebRTC process ended with ${how}`, isPermanent: false, ...(stderr && { stderr }) };
  }
}

function failureToStart(error: Error): Ending {
  if (error.name === "NotCapable") {
    return cannotStart(error.message, "under Deno it needs --allow-run and --allow-env");
  }
  // The system may have run out of memory or of processes, which passes.
  if ("syscall" in error) {
    return { cause: `the WebRTC process did not start (${error.message})`, isPermanent: false };
  }
  return missingProgram(messageOf(error));
}

function missingProgram(reason: string): Ending {
  return cannotStart(reason, "in a bundle, leave coppice external or copy coppice-webrtc.cjs beside it");
}

function cannotStart(reason: string, remedy: string): Ending {
  return { cause: `the WebRTC process did not start (${reason}); ${remedy}`, isPermanent: true };
}

function missingAddon(reason: string): Ending {
  return {
    cause:
      `WebRTC needs the optional package @roamhq/wrtc, which did not load (${reason}); install it, or use another kind of link`,
    isPermanent: true,
  };
}
