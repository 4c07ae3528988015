import { allows, requireRight, type Right } from "../../src/auth/grant.ts";
import { type Inspection, inspectionOf } from "../../src/peer/inspection.ts";
import { join, type RepairReport, type Verdict } from "../../src/platform/entries/browser.ts";
import { Cell } from "./cell.ts";
import type { Frame } from "./frame.ts";
import { OVERLAY_URL } from "./invite.ts";
import type { AnyPeer } from "./peer.ts";
import { preference } from "./preference.ts";
import { Roster } from "./roster.ts";
import { LiveSearch } from "./search.ts";
import { Stepper } from "./stepper.ts";
import { Survey } from "./survey.ts";

export interface Notice {
  readonly tone: "good" | "bad" | "idle";
  readonly text: string;
  readonly notes?: readonly string[];
}

/** A tab that has joined, and all that its views show. */
export class Session {
  readonly hosting: Inspection["hosting"];
  readonly runsPublishedRules: boolean;
  readonly access: Inspection["access"];
  readonly survey: Survey;
  readonly roster: Roster;
  readonly search: LiveSearch;
  /** Null unless this tab allows chaos, and may start it. */
  readonly stepper: Stepper | null;
  readonly isHeld = new Cell(false);
  /** The label of the node that is being inspected. */
  readonly selected = new Cell<string | null>(null);
  /** The past frame that is shown instead of the live one. */
  readonly replayed = new Cell<Frame | null>(null);
  /** Of the latest verification or repair. */
  readonly verdict = new Cell<(Verdict | RepairReport) & { readonly at: Date } | null>(null);
  /** The outcome of the latest action. */
  readonly notice = new Cell<Notice | null>(null);

  constructor(readonly peer: AnyPeer, readonly token: string | undefined) {
    const { access, runsPublishedRules, chaos, hosting } = inspectionOf(peer);
    [this.access, this.runsPublishedRules, this.hosting] = [access, runsPublishedRules, hosting];
    this.survey = new Survey({
      ...this.access,
      // Members show each other their nodes whatever their tokens say, so a member asks its own token.
      members: () => (requireRight(peer.grant, "read"), this.access.members()),
    }, { isShapeOnly: this.runsPublishedRules });
    this.roster = new Roster(peer);
    this.search = new LiveSearch(peer);
    this.stepper = chaos && this.may("chaos") ? new Stepper(chaos, this.isHeld) : null;
  }

  /** As a guest if the token lacks the right to host, or the page's address asks for that. */
  static async open(token: string | undefined): Promise<Session> {
    const peer = await join(OVERLAY_URL, {
      token,
      name: preference("name") ?? undefined,
      host: new URLSearchParams(location.search).has("guest") ? false : undefined,
      allowChaos: "overlay",
    });
    return new Session(peer as AnyPeer, token);
  }

  may(right: Right): boolean {
    return allows(this.peer.grant, right);
  }

  /** Once the token has expired or been revoked, ends the session and gives the reason. */
  async untilLapsed(): Promise<string> {
    const { promise, resolve } = Promise.withResolvers<string>();
    this.peer.status.subscribe(({ lapsed }) => lapsed && resolve(lapsed));
    const reason = await promise;
    for (const part of [this.survey, this.roster, this.search, this.stepper]) part?.poll.stop();
    this.peer.close().catch(reportError);
    return reason;
  }

  readonly complain = (text: string): void => this.notice.set({ tone: "bad", text });

  rename(name: string): void {
    this.peer.rename(name);
    preference("name", name);
    this.roster.poll.hurry();
  }
}
