import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { messageOf } from "../base/errors.ts";
import { addBackupCommand } from "./commands/backup.ts";
import { addCallCommand } from "./commands/call.ts";
import { addChaosCommand } from "./commands/chaos.ts";
import { addCompleteCommand } from "./commands/complete.ts";
import { addCountCommand } from "./commands/count.ts";
import { addDemoCommand } from "./commands/demo.ts";
import { addDeregisterCommand } from "./commands/deregister.ts";
import { addEdgeCommand } from "./commands/edge.ts";
import { addDoctorCommand } from "./commands/doctor.ts";
import { addDrainCommand } from "./commands/drain.ts";
import { addExportCommand } from "./commands/export.ts";
import { addFindCommand } from "./commands/find.ts";
import { addForgetCommand } from "./commands/forget.ts";
import { addImportCommand } from "./commands/import.ts";
import { addInitCommand } from "./commands/init.ts";
import { addInviteCommand } from "./commands/invite.ts";
import { addLeaveCommand } from "./commands/leave.ts";
import { addLookupCommand } from "./commands/lookup.ts";
import { addMaintenanceCommand } from "./commands/maintenance.ts";
import { addPeerCommand } from "./commands/peer.ts";
import { addPeersCommand } from "./commands/peers.ts";
import { addProtocolCommand } from "./commands/protocol.ts";
import { addRegisterCommand } from "./commands/register.ts";
import { addRepairCommand } from "./commands/repair.ts";
import { addRestoreCommand } from "./commands/restore.ts";
import { addRevokeCommand } from "./commands/revoke.ts";
import { addRotateCommand } from "./commands/rotate.ts";
import { addSignalCommand } from "./commands/signal.ts";
import { addSimCommand } from "./commands/sim.ts";
import { addTokensCommand } from "./commands/tokens.ts";
import { addTreeCommand } from "./commands/tree.ts";
import { addVerifyCommand } from "./commands/verify.ts";
import { addWatchCommand } from "./commands/watch.ts";
import { EXIT, exitCodeOf } from "./exit-codes.ts";
import { examples } from "./options.ts";
import { note, write } from "./output.ts";
import { withoutSecrets } from "./secrets/without-secrets.ts";

/** In the order that the help lists them. */
const COMMANDS: readonly ((program: Command) => void)[] = [
  // Servers
  addDemoCommand,
  addSignalCommand,
  addPeerCommand,
  addEdgeCommand,
  // Records
  addRegisterCommand,
  addDeregisterCommand,
  addMaintenanceCommand,
  addImportCommand,
  addExportCommand,
  addLookupCommand,
  addFindCommand,
  addCountCommand,
  addCompleteCommand,
  addWatchCommand,
  addCallCommand,
  // One peer
  addDrainCommand,
  addLeaveCommand,
  addBackupCommand,
  addRestoreCommand,
  // The overlay
  addPeersCommand,
  addTreeCommand,
  addVerifyCommand,
  addRepairCommand,
  addDoctorCommand,
  // Access
  addInitCommand,
  addInviteCommand,
  addTokensCommand,
  addRevokeCommand,
  addRotateCommand,
  addForgetCommand,
  // Experiments
  addChaosCommand,
  addSimCommand,
  addProtocolCommand,
];

const EXIT_HELP = `
Exit status: 0 success; 1 nothing found, or a check failed; 2 bad usage or input;
3 the peer is unreachable, or its answer is incomplete.`;

function createProgram(): Command {
  const program = new Command("coppice")
    .description(manifest.description)
    .version(manifest.version)
    .addHelpText(...examples("demo", "register web 10.0.0.5:8080", "lookup web", "find --help"))
    .addHelpText("after", EXIT_HELP)
    .showHelpAfterError("Add --help to see the usage.")
    .configureOutput({ writeOut: write, writeErr: (text) => complain(text.trimEnd()) })
    .exitOverride();
  for (const add of COMMANDS) add(program);
  return program;
}

function complain(text: string): void {
  note(withoutSecrets(text));
}

function fail(error: unknown): never {
  // Commander has had its say by the time it throws.
  if (error instanceof CommanderError) Deno.exit(error.exitCode === 0 ? EXIT.ok : EXIT.usage);
  complain(`error: ${messageOf(error)}`);
  if (Deno.env.get("COPPICE_DEBUG")) complain(Deno.inspect(error));
  Deno.exit(exitCodeOf(error));
}

if (import.meta.main) await createProgram().parseAsync(Deno.args, { from: "user" }).catch(fail);
