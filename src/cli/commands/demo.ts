import type { Command } from "commander";
import { parseAddress } from "../../platform/server/address.ts";
import type { RulesName } from "../../runtime/rule-sets.ts";
import { COMMAND } from "../built.ts";
import { type ChildServer, ChildServers } from "../child-servers.ts";
import { claimAddress } from "../claim-address.ts";
import { ApiClient } from "../client.ts";
import { type Lan, openToLan } from "../demo/lan.ts";
import { openInBrowser } from "../demo/open-in-browser.ts";
import { tour } from "../demo/tour.ts";
import { DEFAULT_API, examples, rulesOption, wholeNumber } from "../options.ts";
import { count, print } from "../output.ts";
import { inviteLink, qrCode } from "../secrets/invite-link.ts";
import { runUntilStopped, whenAborted } from "../stopping.ts";

interface DemoOptions {
  readonly peers: number;
  readonly port: number;
  readonly lan?: string | true;
  readonly edge: boolean;
  readonly open: boolean;
  readonly rules: RulesName;
}

interface DemoPeer extends ChildServer {
  readonly name: string;
}

export function addDemoCommand(program: Command): void {
  program.command("demo")
    .description("start an overlay on this machine, load real names, scramble it and watch it heal")
    .option("--peers <n>", "how many Deno peers", wholeNumber("--peers"), 4)
    .option(
      "--port <n>",
      "the signaling server's; the peers' APIs take the next ones",
      wholeNumber("--port"),
      7400,
    )
    .option(
      "--lan [address]",
      "make a key, and print an invite link and a QR code for phones on this network",
    )
    .addOption(rulesOption())
    .option("--no-edge", "leave out the edge peer")
    .option("--no-open", "do not open the console in a browser")
    .addHelpText(...examples("demo", "demo --lan", "demo --peers 6 --port 8400", "demo --rules published"))
    .action((options: DemoOptions) => runUntilStopped((stopping) => demo(options, stopping)));
}

async function demo(options: DemoOptions, stopping: AbortSignal): Promise<void> {
  const { peers: size, port, edge, open, rules } = options;
  const lan = options.lan === undefined ? null : openToLan(options.lan);
  // The Deno peers' APIs stay on loopback. An edge peer has one port for its API and its links.
  const address = (offset: number): string =>
    `${lan && (offset === 0 || offset > size) ? "0.0.0.0" : "127.0.0.1"}:${port + offset}`;
  // Left to the children, a second demo would get an error from each of them.
  for (let offset = 0; offset <= size + Number(edge); offset++) {
    await claimAddress(parseAddress(address(offset), "each of the ports from --port up"));
  }

  // The published rules take a period for each step, so they are given shorter ones.
  const settings = rules === "published" ? ["--rules=published", "--period=500ms"] : [];
  if (lan) settings.push(`--overlay=${lan.overlay}`);
  await using servers = new ChildServers(lan?.peerToken);
  const { url } = await servers.start(
    "signal",
    `--listen=${address(0)}`,
    ...settings,
    "--allow-chaos",
    "--log-level=error",
  );
  const start = async (command: string, name: string, offset: number): Promise<DemoPeer> => {
    const args = [`--join=${url}`, `--http=${address(offset)}`, `--name=${name}`];
    if (lan) {
      args.push(
        command === "edge" ? `--advertise=ws://${lan.host}:${port + offset}` : `--listen=${lan.host}:0`,
      );
    }
    return { name, ...await servers.start(command, ...args, "--allow-chaos", "--log-level=error") };
  };
  const [edgePeer, ...peers] = await Promise.all([
    edge ? start("edge", "edge", size + 1).catch(() => null) : null,
    ...Array.from({ length: size }, (_, i) => start("peer", `peer-${i + 1}`, i + 1)),
  ]);
  stopping.throwIfAborted();
  print(`Started a signaling server at ${url} and ${count(size, "peer")}, each in a process of its own.`);
  if (edgePeer) print(`Started an edge peer, a Durable Object in workerd, at ${edgePeer.url}.`);
  else if (edge) print("The edge peer could not start, so the demo carries on without it.");

  const stopped = whenAborted(stopping);
  const stops = [...peers, ...edgePeer ? [edgePeer] : []].map(({ name, url }) => ({
    name,
    client: new ApiClient({ api: url, token: lan?.peerToken }),
  }));
  await Promise.race([stopped, tour(stops, { rules, isKeyed: lan !== null }, stopping)]);
  if (stopping.aborted) return;
  if (!lan) print(`\nThe console is at ${url}/ and makes your tab a peer too.`);
  suggest(peers, edgePeer, lan);
  if (lan) showInvite(inviteLink(`http://${lan.host}:${port}`, lan.invite));
  // An invite link is not opened, which would put its token among a process's arguments.
  else if (open) openInBrowser(url);
  print("\nCtrl-C stops everything.");
  await stopped;
}

function showInvite(link: string): void {
  print(`\nWhoever on this network opens this link becomes a peer, with every right for a day:\n${link}`);
  print(`\n${qrCode(link)}`);
}

function suggest(peers: readonly DemoPeer[], edgePeer: DemoPeer | null, lan: Lan | null): void {
  const [first, last] = [peers[0], peers.at(-1)!];
  const lines = [
    ...(first.url === DEFAULT_API ? [] : [`export COPPICE_API=${first.url}`]),
    ...(lan ? [`export COPPICE_TOKEN=${lan.invite}`] : []),
    `${COMMAND} register web/eu 10.0.0.5:8080 --attr region=eu`,
    `${COMMAND} lookup web/eu --api ${(edgePeer ?? last).url}`,
    `${COMMAND} tree http`,
    `${COMMAND} chaos scramble --share 1`,
    ...(last === first ? [] : [`kill -9 ${last.pid}    # ${last.name}; its names are found again at once`]),
    `${COMMAND} peers --all`,
    `curl ${lan ? '-H "Authorization: Bearer $COPPICE_TOKEN" ' : ""}'${first.url}/api/records?prefix=imap'`,
  ];
  print(`\nTry these in another terminal:\n${lines.map((line) => `  ${line}`).join("\n")}`);
}
