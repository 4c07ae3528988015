import { chromium, type LaunchOptions } from "playwright-core";
import { findProgram, isFile } from "./programs.ts";
import { PATIENCE_MS } from "./until.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];

/** Keeps the browser to loopback, and lets WebRTC connect there. `*.test` is loopback but not a secure context. */
const ARGS = [
  "--disable-quic",
  "--disable-features=WebRtcHideLocalIpsWithMdns",
  "--allow-loopback-in-peer-connection",
  "--use-fake-ui-for-media-stream",
  "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/** The Chromium at CHROMIUM or on the PATH. Failing both, Playwright's own, which is installed if it is missing. */
export async function launchBrowser(options: LaunchOptions = {}) {
  const executablePath = findBrowser() ?? await installBrowser();
  const browser = await chromium.launch({
    executablePath,
    ...options,
    args: [...ARGS, ...options.args ?? []],
  });
  browser.on("context", (context) => context.setDefaultTimeout(PATIENCE_MS));
  return Object.assign(browser, { [Symbol.asyncDispose]: () => browser.close() });
}

function findBrowser() {
  const candidates = [
    Deno.env.get("CHROMIUM"),
    findProgram(...NAMES),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    chromium.executablePath(),
  ];
  return candidates.find((path) => path && isFile(path));
}

async function installBrowser() {
  const args = ["run", "-A", "npm:playwright-core", "install", "chromium"];
  await new Deno.Command(Deno.execPath(), { args }).spawn().status;
  if (isFile(chromium.executablePath())) return chromium.executablePath();
  throw new Error(
    "these tests need Chromium: install it (apt-get install chromium), or set CHROMIUM to its path",
  );
}
