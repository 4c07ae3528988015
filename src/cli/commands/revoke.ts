import type { Command } from "commander";
import { createRevocation } from "../../auth/overlay-key.ts";
import { ApiClient } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, note, print, printJson } from "../output.ts";
import { keyOption, type KeyOptions, readKey } from "../secrets/key-file.ts";

export function addRevokeCommand(program: Command): void {
  peerCommand(program, "revoke")
    .description("bar a token everywhere, close its links and drop its records")
    .argument("<id>", "the id that invite gave; or the token, its link, or - to read one from standard input")
    .addOption(keyOption())
    .option("--print", "only print the signed revocation, for any peer's POST /api/revoke")
    .addHelpText(...examples("revoke 5f1d7c0e9a3b4c6d8e2f1a0b", "revoke - < peer.token"))
    .action(async (given: string, options: PeerOptions & KeyOptions & { readonly print?: true }) => {
      const token = given === "-" ? await new Response(Deno.stdin.readable).text() : given;
      const revocation = createRevocation(readKey(options.key), token.split("#token=").at(-1)!);
      if (options.print) return print(revocation);
      // The peer needs no token for this, and so is shown none.
      const client = new ApiClient({ api: options.api });
      const told = await client.post<{ peers: number; unreachable: number }>("/api/revoke", { revocation });
      if (options.json) printJson(told);
      else print(`Revoked, in an overlay of ${count(told.peers, "peer")}.`);
      if (told.unreachable > 0) {
        note(`Out of reach, and told only once they are back: ${count(told.unreachable, "member")}.`);
      }
    });
}
