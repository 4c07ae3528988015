import type { Command } from "commander";
import { keyOf } from "../../../actors/labels.ts";
import { quote } from "../../base/errors.ts";
import { ApiClient } from "../client.ts";
import { drawTree, type ListedNode } from "../draw-tree.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions, wholeNumber } from "../options.ts";
import { note, printable, printJson, writePieces } from "../output.ts";

export function addTreeCommand(program: Command): void {
  peerCommand(program, "tree [prefix]")
    .description("draw the tree as it is, with any damage marked")
    .option("--depth <n>", "how many levels to draw below the top", wholeNumber("--depth", 0))
    .addHelpText(...examples("tree http", "tree --depth 1"))
    .action(tree);
}

async function tree(typed: string | undefined, options: PeerOptions & { depth?: number }): Promise<void> {
  const prefix = keyOf(typed ?? "");
  const client = new ApiClient(options);
  const nodes = await client.get<ListedNode[]>("/api/nodes", { all: true, prefix });
  if (nodes.length === 0) Deno.exitCode = EXIT.failed;
  if (options.json) return printJson(nodes);
  if (nodes.length === 0) return note(`No node's label starts with ${quote(prefix)}.`);

  const peers = await client.get<{ id: string; name: string }[]>("/api/peers");
  const peerNames = new Map(peers.map(({ id, name }) => [id, name || id]));
  writePieces(
    drawTree(nodes, { prefix, depth: options.depth, peerNames }).map((line) => `${printable(line)}\n`),
  );
}
