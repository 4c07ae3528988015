import { renderUnicodeCompact } from "uqr";
import { badInput } from "../../base/errors.ts";

/** The console's address for the holder of a token. A browser sends no fragment to any server. */
export function inviteLink(signaling: string, token: string): string {
  const url = URL.parse(signaling);
  if (url && /^https?:$/.test(url.protocol)) {
    return `${url.origin}${url.pathname.replace(/\/*$/, "/")}#token=${token}`;
  }
  throw badInput("--join must be a signaling server's address, such as https://signal.example.org");
}

/** Two rows of the code to a line. A terminal is told the colours, since cameras want dark on light in any theme. */
export function qrCode(link: string): string {
  const lines = renderUnicodeCompact(link, { ecc: "L", border: 2 }).split("\n");
  const isColoured = Deno.stdout.isTerminal() && !Deno.noColor;
  return lines.map((line) => isColoured ? `\x1b[97;40m${line}\x1b[0m` : line).join("\n");
}
