import { allows, requireRight, type Right } from "../../src/auth/grant.ts";
import { type Inspection, inspectionOf } from "../../src/peer/inspection.ts";
import { join } from "../../src/platform/entries/browser.ts";
import { Cell } from "./cell.ts";
import type { Frame } from "./frame.ts";
import { Imports } from "./imports.ts";
import { OVERLAY_URL } from "./invite.ts";
import type { Notice } from "./notice.ts";
import { OwnRecords } from "./own-records.ts";
import type { AnyPeer } from "./peer.ts";
import { preference } from "./preference.ts";
import { Roster } from "./roster.ts";
import { LiveSearch } from "./search.ts";
import { Stepper } from "./stepper.ts";
import { Survey } from "./survey.ts";
import { Verdicts } from "./verdicts.ts";

/** A tab that has joined, and all that its views show. */
export class Session {
  readonly hosting: Inspection["hosting"];
  readonly runsPublishedRules: boolean;
  readonly access: Inspection["access"];
  readonly survey: Survey;
  readonly roster: Roster;
  readonly search: LiveSearch;
  readonly own: OwnRecords;
  readonly imports: Imports;
  readonly verdicts: Verdicts;
  /** Null unless this tab allows chaos, and may start it. */
  readonly stepper: Stepper | null;
  readonly isHeld = new Cell(false);
  /** The label of the node that is being inspected. */
  readonly selected = new Cell<string | null>(null);
  /** The past frame that is shown instead of the live one. */
  readonly replayed = new Cell<Frame | null>(null);
  /** The outcome of the latest action. */
  readonly notice = new Cell<Notice | null>(null);

  constructor(readonly peer: AnyPeer, readonly token: string | undefined) {
    const { access, runsPublishedRules, chaos, hosting, ownRecords } = inspectionOf(peer);
    [this.access, this.runsPublishedRules, this.hosting] = [access, runsPublishedRules, hosting];
    this.survey = new Survey({
      ...this.access,
      // Members show each other their nodes whatever their tokens say, so a member asks its own token.
      members: () => (requireRight(peer.grant, "read"), this.access.members()),
    }, { isShapeOnly: this.runsPublishedRules });
    this.roster = new Roster(peer);
    this.search = new LiveSearch(peer);
    this.stepper = chaos && this.may("chaos") ? new Stepper(chaos, this.isHeld) : null;
    this.own = new OwnRecords(peer, ownRecords);
    this.imports = new Imports(peer);
    this.verdicts = new Verdicts(peer, this.survey, this.stepper);
    this.#followDamage();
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

  #followDamage(): void {
    const { peer, survey, search, stepper } = this;
    stepper?.striking.on(() => {
      survey.incidents.expectDamage();
      // The look follows the fault down each stream, and so gets there before most repairs.
      survey.poll.hurry();
      search.doubt();
    });
    let members = 0;
    peer.status.subscribe(({ peers, unreachable }) => {
      if (members > (members = peers) && unreachable > 0) survey.incidents.expectDamage();
    });
    let wasDamaged = false;
    survey.sight.subscribe((sight) => {
      if (wasDamaged !== (wasDamaged = sight.kind === "live" && sight.isDamaged)) search.doubt();
    });
  }
}
