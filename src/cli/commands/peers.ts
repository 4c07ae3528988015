import type { Command } from "commander";
import type { PeerView } from "../../peer/inspect/inspector.ts";
import { formatRtt } from "../../base/wording.ts";
import { ApiClient } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { printJson } from "../output.ts";
import { nameOfToken, type Owner } from "../owners.ts";
import { type Cell, printTable } from "../table.ts";

type Member = PeerView & Pick<Owner, "token">;

const COLUMNS = ["NAME", "ID", "KIND", "POSITION", "NODES", "LINK", "ZONE", "RTT"];
const HEALTH_COLUMNS = ["STATE", "VERSION", "ADDRESS", "LAST HEARD", "LAST ERROR"];

export function addPeersCommand(program: Command): void {
  peerCommand(program, "peers")
    .description("list the overlay's members")
    .option("--all", "also suspect, dead and departed members, with what is known of each")
    .addHelpText(...examples("peers", "peers --all --api 127.0.0.1:7402"))
    .action(async (options: PeerOptions & { all?: true }) => {
      const members = await new ApiClient(options).get<Member[]>("/api/peers", { all: options.all });
      if (options.json) return printJson(members);
      const parts: [string[], (member: Member) => Cell[]][] = [[COLUMNS, cells]];
      if (members.some(({ token }) => token)) parts.push([["TOKEN"], ({ token }) => [nameOfToken(token)]]);
      if (options.all) parts.push([HEALTH_COLUMNS, healthCells]);
      const rowOf = (member: Member): Cell[] => parts.flatMap(([, cellsOf]) => cellsOf(member));
      printTable(parts.flatMap(([columns]) => columns), members.map(rowOf));
    });
}

function cells({ name, id, kind, position, nodes, link, zone = null, rtt }: PeerView): Cell[] {
  // Quoted, because the first position on the ring is the empty key.
  return [name, id, kind, JSON.stringify(position), nodes, link, zone, formatRtt(rtt)];
}

function healthCells({ state, version, address, lastHeardMs, lastError }: PeerView): Cell[] {
  const lastHeard = typeof lastHeardMs === "number" ? `${(lastHeardMs / 1000).toFixed(1)}s ago` : null;
  return [state, version, address, lastHeard, lastError];
}
