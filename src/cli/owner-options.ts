import { type Command, Option } from "commander";
import { EVERY_OWNER } from "../peer/orders/give.ts";
import type { Parameters } from "./client.ts";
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

export function recordsQuery(name: string, { id, owner, everywhere }: OwnerOptions): Parameters {
  return { name, id, owner: everywhere ? EVERY_OWNER : owner };
}
