import type { Command } from "commander";
import { CoppiceError, messageOf, unsupported } from "../../base/errors.ts";
import type { PeerView } from "../../peer/inspect/inspector.ts";
import type { TokenUse } from "../../peer/inspect/tokens-in-use.ts";
import { ApiClient } from "../client.ts";
import { exitCodeOf } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, note, printJson } from "../output.ts";
import { abridge } from "../print-answer.ts";
import { type Issued, listPathOf, readIssued } from "../secrets/issued-tokens.ts";
import { keyOption, type KeyOptions } from "../secrets/key-file.ts";
import { type Cell, printTable } from "../table.ts";

/** As `GET /api/tokens` gives it. */
interface Survey {
  readonly key: string | null;
  readonly overlap: { readonly key: string; readonly until: number } | null;
  readonly tokens: readonly TokenUse[];
  readonly revoked: readonly { readonly key: string; readonly id: string }[];
  readonly silent: readonly string[];
}

interface Row extends TokenUse {
  readonly state: "connected" | "valid" | "expired" | "revoked" | "old key";
  /** It is in the list beside the key. */
  readonly issuedHere: boolean;
}

type Options = PeerOptions & KeyOptions & { readonly all?: true };

const COLUMNS = ["ID", "LABEL", "STATE", "RIGHTS", "EXPIRES", "KEY", "ISSUED HERE", "LAST USED", "HELD BY"];
const KEY_CHARACTERS = 8;

export function addTokensCommand(program: Command): void {
  peerCommand(program, "tokens")
    .description("list the tokens that were issued, are in use and are revoked")
    .option("--all", "also those that have expired, or whose key no longer counts")
    .addOption(keyOption())
    .addHelpText(...examples("tokens", "tokens --all --json"))
    .action(listTokens);
}

async function listTokens(options: Options): Promise<void> {
  const issued = readIssued(options.key);
  const client = new ApiClient(options);
  const survey = await client.get<Survey>("/api/tokens").catch((error) => {
    if (issued.tokens.length === 0 || !(error instanceof CoppiceError)) throw error;
    note(`warning: this is only what ${listPathOf(options.key)} holds, since ${messageOf(error)}`);
    Deno.exitCode = exitCodeOf(error);
    return null;
  });
  if (survey?.key === null) throw unsupported("this overlay has no key, and so no tokens");
  const every = rowsOf(issued, survey);
  const rows = every.filter(({ state }) => options.all || !/expired|old key/.test(state));
  const { overlap = null, silent = [], revoked = [] } = survey ?? {};
  if (options.json) return printJson({ key: survey?.key, overlap, tokens: rows, revoked, silent });

  const members = survey ? await client.get<PeerView[]>("/api/peers") : [];
  const names = new Map(members.map(({ id, name }) => [id, name]));
  const unknown = [...new Set(revoked.map(({ id }) => id)).difference(new Set(every.map(({ id }) => id)))];
  printTable(COLUMNS, [
    ...rows.map((row) => cellsOf(row, names)),
    ...unknown.map((id) => [id, null, "revoked"]),
  ]);
  if (silent.length > 0) note(`warning: the guests and clients of ${abridge(silent)} are not counted`);
  if (!overlap) return;
  const left = rows.filter(({ key, state }) => key === overlap.key && state === "connected");
  note(
    `The old key counts until ${timeOf(overlap.until)}. Connected with it: ${count(left.length, "token")}.`,
  );
}

function rowsOf(issued: Issued, survey: Survey | null): Row[] {
  const rows = new Map<string, Omit<Row, "state">>();
  for (const { file: _, isRevoked: __, ...token } of issued.tokens) {
    rows.set(token.key + token.id, { ...token, members: [], guests: 0, lastUsedAt: null, issuedHere: true });
  }
  for (const use of survey?.tokens ?? []) {
    rows.set(use.key + use.id, { ...use, issuedHere: rows.has(use.key + use.id) });
  }
  // A revocation that was signed here may never have reached a peer, so the overlay's word comes first.
  const barred = survey?.revoked ?? issued.tokens.filter(({ isRevoked }) => isRevoked);
  const revoked = new Set(barred.map(({ key, id }) => key + id));
  // The list may know of a key that this peer has yet to move to.
  const keys = [survey?.key, survey?.overlap?.key, ...issued.keys];
  const stateOf = ({ id, key, expiresAt, members, guests }: TokenUse): Row["state"] => {
    if (members.length + guests > 0) return "connected";
    if (revoked.has(key + id)) return "revoked";
    if (expiresAt <= Date.now()) return "expired";
    return keys.includes(key) ? "valid" : "old key";
  };
  return [...rows.values()].map((row) => ({ ...row, state: stateOf(row) }));
}

function cellsOf(row: Row, names: ReadonlyMap<string, string>): Cell[] {
  const { id, label, state, rights, prefixes, expiresAt, key, issuedHere, lastUsedAt, members, guests } = row;
  const under = prefixes.length > 0 ? ` under ${abridge(prefixes)}` : "";
  const holders = [abridge(members.map((id) => names.get(id) ?? id)), guests > 0 && count(guests, "guest")];
  return [
    id,
    label,
    state,
    rights.join(",") + under,
    timeOf(expiresAt),
    key.slice(0, KEY_CHARACTERS),
    issuedHere ? "yes" : "no",
    lastUsedAt && timeOf(lastUsedAt),
    holders.filter(Boolean).join(", "),
  ];
}

function timeOf(unixMs: number): string {
  return new Date(unixMs).toISOString().replace(/\.\d+/, "");
}
