import { type Command, Option } from "commander";
import { messageOf, unsupported } from "../base/errors.ts";
import { EVERY_OWNER } from "../peer/orders/give.ts";
import { ApiClient, type Parameters } from "./client.ts";
import type { PeerOptions } from "./options.ts";

/** Which records of a name a command changes. By default, those of the peer that it asks. */
export interface OwnerOptions extends PeerOptions {
  readonly id?: string;
  readonly owner?: string;
  readonly everywhere?: true;
}

export function withOwnerOptions(command: Command): Command {
  return command
    .option("--id <id>", "only the record with this id")
    .option("--owner <peer>", "another owner's records instead: its id, or a member's name")
    .addOption(new Option("--everywhere", "every owner's records").conflicts("owner"));
}

/** Sends a change to the records that the options select. */
export function changeRecords<Answer>(
  method: string,
  path: string,
  query: Parameters,
  { id, owner, everywhere, ...options }: OwnerOptions,
): Promise<Answer> {
  return new ApiClient(options)
    .request<Answer>(method, path, { query: { ...query, id, owner: everywhere ? EVERY_OWNER : owner } })
    .catch((error) => {
      if (!messageOf(error).endsWith("at owner: Unknown field")) throw error;
      throw unsupported("the peer is too old to ask other owners; ask an upgraded one, or the owner itself");
    });
}
