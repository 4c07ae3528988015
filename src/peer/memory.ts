import * as v from "valibot";
import { type Settings, SettingsSchema } from "../../signaling/protocol.ts";
import type { TokenVerifier } from "../auth/token-verifier.ts";
import type { PeerContext } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import type { Cancel, OwnedRecord, Sealer, Store } from "../base/ports.ts";
import { type Member, MemberSchema } from "../overlay/member.ts";
import type { MemberTable } from "../overlay/member-table.ts";
import { Journal } from "../registry/owner/journal.ts";
import type { Ledger } from "../registry/table/ledger.ts";

const RecollectionSchema = v.object({ settings: SettingsSchema, members: v.array(MemberSchema) });
const NAME = "overlay";
const MOST_REMEMBERED = 64;
const RETRY_MS = 1_000;

/** All that a peer does with a store. A platform that has one makes this, so that a tab need not load any of it. */
export class Memory {
  constructor(private readonly store: Store, private readonly sealer?: Sealer) {}

  openJournal(context: PeerContext, table: Ledger): Journal {
    return new Journal(context, {
      loadRecords: () => this.store.loadRecords().map((owned) => this.#sealed(owned)),
      saveRecords: (puts, drops) => this.store.saveRecords(puts, drops),
    }, table);
  }

  /** What lets it rejoin without the signaling server. */
  recall(): { settings: Settings; members: Member[] } | null {
    const result = v.safeParse(RecollectionSchema, this.store.read(NAME));
    return result.success ? result.output : null;
  }

  keepRemembering(context: PeerContext, settings: Settings, table: MemberTable): void {
    const members = (): Member[] => [...table.liveOthers(), ...table.latelyLost()].slice(0, MOST_REMEMBERED);
    const save = context.clock.coalesce(
      saving("the known peers", () => this.store.write(NAME, { settings, members: members() }), context),
    );
    table.changed.on((member, before) => {
      if (member.session !== before?.session || member.state === "left") save();
    });
    save();
  }

  /** So that a revocation holds although every peer and signaling server has restarted. */
  keepRevocations(tokens: TokenVerifier, context: Pick<PeerContext, "clock" | "log">): void {
    const { current, predecessor } = tokens.keys;
    for (const key of predecessor ? [current, predecessor.key] : [current]) {
      const saved = v.safeParse(v.array(v.string()), this.store.read(`revocations ${key}`));
      if (saved.success) tokens.hear(saved.output);
    }
    const write = (): void => this.store.write(`revocations ${tokens.overlay}`, tokens.revocations);
    tokens.revoked.on(saving("the revocations", write, context));
  }

  close(): void {
    this.store.close();
  }

  /** Released peers stored their checks' headers and bodies in the clear. */
  #sealed(owned: OwnedRecord): OwnedRecord {
    const { sealer } = this;
    const { key, checks } = owned.record;
    if (!checks || !sealer) return owned;
    const sealed = checks.map((check) => check.sealed ? check : sealer.seal(key, check));
    return { ...owned, record: { ...owned.record, checks: sealed } };
  }
}

/** The result writes at once, and if that fails, again until it works. */
function saving(
  what: string,
  write: () => void,
  { clock, log }: Pick<PeerContext, "clock" | "log">,
): () => void {
  let cancelRetry: Cancel | null = null;
  return function save() {
    cancelRetry?.();
    try {
      write();
      cancelRetry = null;
    } catch (error) {
      if (!cancelRetry) log("warn", `could not save ${what}`, { error: messageOf(error) });
      cancelRetry = clock.after(RETRY_MS, save);
    }
  };
}
