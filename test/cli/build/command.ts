import assert from "node:assert/strict";
import { VERSION } from "../../../src/base/version.ts";
import { descendantsOf, untilGone } from "../../platform/edge/support.ts";
import { freePort } from "../../support/free-port.ts";
import type { Project } from "./project.ts";

export async function checkDemo(project: Project): Promise<void> {
  const port = freePort(3);
  const args = ["demo", "--peers", "1", "--port", String(port)];
  await using _demo = await project.start(/lookup ssh/, "npx", "coppice", ...args);
  for (const api of [port + 1, port + 2]) {
    assert.match(await project.run("npx", "coppice", "lookup", "ssh", `--api=127.0.0.1:${api}`), /22\/tcp/);
  }
  const page = await (await fetch(`http://127.0.0.1:${port}/`)).text();
  const script = await fetch(
    new URL(/<script[^>]* src="([^"]+)"/.exec(page)![1], `http://127.0.0.1:${port}`),
  );
  assert.match(script.headers.get("content-type")!, /javascript/);
  await script.body!.cancel();
}

export async function checkHelp(project: Project): Promise<void> {
  const coppice = (...args: string[]) => project.run("node_modules/.bin/coppice", ...args);
  assert.equal(await coppice("--version"), `${VERSION}\n`);
  const listed = (await coppice("--help")).split("Commands:")[1].split("Examples:")[0];
  const commands = [...listed.matchAll(/^ {2}(\w+)/gm)].map(([, name]) => name);
  assert.ok(commands.includes("edge"));
  for (const name of commands.filter((name) => name !== "help")) {
    assert.match(await coppice(name, "--help"), new RegExp(`Examples:\n[^]*coppice ${name}`));
  }
}

export async function checkKilledLauncher(project: Project): Promise<void> {
  const args = ["signal", "--edge", "--listen=0"];
  await using server = await project.start(/at (http\S+)\n/, "node_modules/.bin/coppice", ...args);
  assert.match(await (await fetch(server.said[1])).text(), /<title>/);
  const started = descendantsOf(server.pid);
  Deno.kill(server.pid, "SIGKILL");
  await untilGone([server, ...started]);
}

export async function checkExperiment(project: Project): Promise<void> {
  assert.match(await project.run("npx", "coppice", "sim", "scale", "--peers", "5"), /^5 peers at rest/);
}
