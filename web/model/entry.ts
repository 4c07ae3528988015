/** How the tab gets into the overlay, and what becomes of an invite that is opened in it. */
import { CoppiceError, type ErrorCode, messageOf } from "../../src/base/errors.ts";
import { join } from "../../src/platform/entries/browser.ts";
import { explain } from "../format.ts";
import { Cell } from "./cell.ts";
import { keepToken, offerToken, OVERLAY_URL, takeInvite, tokensToTry } from "./invite.ts";
import { Session } from "./session.ts";

const RETRY_MS = 2_000;

export interface Setback {
  readonly code: ErrorCode | null;
  readonly reason: string;
  readonly hasToken: boolean;
}

export class Entry {
  /** Null while it first joins. */
  readonly standing = new Cell<Session | Setback | null>(null);

  constructor() {
    // A link that differs only in its fragment does not load the page again by itself.
    addEventListener("hashchange", () => this.#follow(takeInvite()));
    this.#enter(tokensToTry());
  }

  /** `refusal` is that of a token which was tried before these. */
  async #enter(tokens: readonly (string | undefined)[], refusal?: Setback): Promise<void> {
    const [token, ...others] = tokens;
    const hasToken = token !== undefined;
    try {
      const session = await Session.open(token);
      keepToken(token);
      if (refusal) carryOn(session, refusal.reason);
      this.standing.set(session);
      this.standing.set({ code: "unauthorized", reason: await session.untilLapsed(), hasToken });
    } catch (error) {
      const setback = { code: codeOf(error), reason: messageOf(error), hasToken };
      const isRefused = setback.code === "unauthorized";
      if (isRefused && others.length > 0) return this.#enter(others, setback);
      this.standing.set(isRefused && refusal || setback);
      if (setback.code === "signaling_unreachable") setTimeout(() => this.#enter(tokens, refusal), RETRY_MS);
    }
  }

  /** Starting again costs a working tab its records, so it first tries the invite as a passing guest. */
  async #follow(token: string | null): Promise<void> {
    if (token === null) return;
    const session = this.standing.get();
    if (session instanceof Session) {
      if (token === (session.token ?? "")) return;
      session.notice.set({ tone: "idle", text: "Trying the invite…" });
      try {
        await (await join(OVERLAY_URL, { token: token || undefined, host: false })).close();
      } catch (error) {
        return carryOn(session, error);
      }
    }
    offerToken(token);
    location.reload();
  }
}

function carryOn(session: Session, refusal: unknown): void {
  session.notice.set({
    tone: "bad",
    text: `The link that you opened was not used. ${explain(refusal)}`,
    notes: ["This tab carries on as it was."],
  });
}

function codeOf(error: unknown): ErrorCode | null {
  return error instanceof CoppiceError ? error.code : null;
}
