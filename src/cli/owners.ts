import { CoppiceError, quote } from "../base/errors.ts";
import type { MemberState } from "../overlay/member.ts";
import type { ServiceRecord } from "../registry/model/query.ts";
import { ApiClient } from "./client.ts";
import type { PeerOptions } from "./options.ts";
import { note } from "./output.ts";

/** As `GET /api/owners` gives it. */
export interface Owner {
  readonly id: string;
  readonly name: string | null;
  readonly state: MemberState | null;
  readonly token?: { readonly id: string; readonly label: string | null };
}

export type Owners = ReadonlyMap<string, Owner>;

const IDS_PER_REQUEST = 100;

export async function fetchOwners(records: readonly ServiceRecord[], options: PeerOptions): Promise<Owners> {
  const client = new ApiClient(options);
  const ids = [...new Set(records.map(({ owner }) => owner))];
  const owners = new Map<string, Owner>();
  try {
    while (ids.length > 0) {
      const some = await client.get<Owner[]>("/api/owners", { id: ids.splice(0, IDS_PER_REQUEST) });
      for (const owner of some) owners.set(owner.id, owner);
    }
  } catch (error) {
    // A released peer has no such route, and the records are the answer either way.
    if (!(error instanceof CoppiceError)) throw error;
  }
  return owners;
}

/** A default name, such as `deno-0983`, only repeats the id. */
export function givenName({ id, name }: Owner): string | undefined {
  return name === null || name.endsWith(`-${id.slice(0, 4)}`) ? undefined : name;
}

export function nameOfToken(token: Owner["token"]): string | undefined {
  return token?.label ?? token?.id;
}

/** Only a record's owner runs its checks. */
export function warnOfUnattendedChecks(records: readonly ServiceRecord[], owners: Owners): void {
  for (const id of new Set(records.filter(({ checks }) => checks).map(({ owner }) => owner))) {
    const { name, state } = owners.get(id) ?? {};
    if (state !== "left" && state !== "dead") continue;
    note(
      `warning: the peer ${quote(name!)} ${state === "left" ? "is stopped" : "is lost"}, so nobody runs ` +
        "the checks of its records; they show the status that they last had",
    );
  }
}
