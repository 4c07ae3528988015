import type { Command } from "commander";
import { createRevocation, tokenIdOf } from "../../auth/overlay-key.ts";
import { ApiClient } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, note, print, printJson } from "../output.ts";
import { noteRevoked } from "../secrets/issued-tokens.ts";
import { keyOption, type KeyOptions, readKey } from "../secrets/key-file.ts";

interface Told {
  readonly peers: number;
  readonly unreachable: number;
  /** A released peer does not say. */
  readonly known?: boolean;
}

export function addRevokeCommand(program: Command): void {
  peerCommand(program, "revoke")
    .description("bar a token everywhere, close its links and drop its records")
    .argument("<id>", "the id that invite gave; or the token, its link, or - to read one from standard input")
    .addOption(keyOption())
    .option("--print", "only print the signed revocation, for any peer's POST /api/revoke")
    .addHelpText(...examples("revoke 5f1d7c0e9a3b4c6d8e2f1a0b", "revoke - < peer.token"))
    .action(async (given: string, options: PeerOptions & KeyOptions & { readonly print?: true }) => {
      const token = given === "-" ? await new Response(Deno.stdin.readable).text() : given;
      const key = readKey(options.key);
      const id = tokenIdOf(key, token.split("#token=").at(-1)!);
      const revocation = createRevocation(key, id);
      // First, so that no rotation renews it, whatever becomes of the request.
      const wasIssued = noteRevoked(options.key, id);
      if (options.print) return print(revocation);
      // The peer needs no token for this, and so is shown none.
      const client = new ApiClient({ api: options.api });
      const told = await client.post<Told>("/api/revoke", { revocation });
      if (options.json) printJson(told);
      else print(`Revoked, in an overlay of ${count(told.peers, "peer")}.`);
      if (told.known === false && !wasIssued && token.includes(id)) {
        note(
          `warning: no member has met a token ${id}, and none was issued here. Check the id with "coppice tokens".`,
        );
      }
      if (told.unreachable > 0) {
        note(`Out of reach, and told only once they are back: ${count(told.unreachable, "member")}.`);
      }
    });
}
