import { bundle } from "../../../src/cli/build/bundle.ts";
import { startWorker } from "../../../src/cli/workerd/local-worker.ts";
import { apiAt } from "../../support/api.ts";
import { freePort } from "../../support/free-port.ts";
import { joinIn } from "../../support/tabs.ts";
import { until } from "../../support/until.ts";

/** `coppice edge`. `named` gives the API of one of its peers. */
export async function startEdge(cluster, ...args) {
  const process = await cluster.start("edge", "--join", cluster.url, "--http", "127.0.0.1:0", ...args);
  const named = (name) => apiAt(`${process.url}/peers/${name}`, cluster.token);
  return { ...process, ...apiAt(process.url, cluster.token), named };
}

/** A Worker of one's own in workerd. `source` is as esbuild takes it, and may import "coppice". */
export async function runWorker(source, variables = {}) {
  return startWorker({
    worker: "peer",
    script: await bundle({ ...source, alias: { coppice: "./src/platform/entries/worker.ts" } }),
    address: { host: "127.0.0.1", port: freePort() },
    variables,
    reachesOut: false,
    log() {},
  });
}

/** A tab that takes the library from the signaling server, as a plain page would. */
export async function openTab(browser, signalingUrl, options) {
  const page = await browser.newPage();
  await page.goto(`${signalingUrl}/healthz`);
  return joinIn(page, options);
}

/** Every live process, as `{ pid, parent, command }`. */
function processes() {
  const { stdout } = new Deno.Command("ps", { args: ["-A", "-ww", "-o", "pid=,ppid=,stat=,args="] })
    .outputSync();
  return [...new TextDecoder().decode(stdout).matchAll(/^ *(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm)]
    .map(([, pid, parent, command]) => ({ pid: Number(pid), parent: Number(parent), command }));
}

export function descendantsOf(pid, all = processes()) {
  return all.filter(({ parent }) => parent === pid).flatMap((
    child,
  ) => [child, ...descendantsOf(child.pid, all)]);
}

export function workerdOf(pid) {
  return descendantsOf(pid).find(({ command }) => /^\S*workerd serve/.test(command));
}

export function untilGone(started) {
  return until(() => {
    const left = processes().filter(({ pid }) => started.some((process) => process.pid === pid));
    if (left.length > 0) throw new Error(`still running: ${left.map(({ command }) => command).join("; ")}`);
    return true;
  }, { everyMs: 100 });
}
