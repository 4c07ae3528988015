/** The stock Firefox, by WebDriver BiDi, with as much of Playwright's interface as `Tabs` uses. */
import { EventEmitter } from "node:events";
import puppeteer from "puppeteer-core";
import { findProgram } from "./programs.ts";
import { PATIENCE_MS } from "./until.ts";

/** Keeps the browser to loopback, and lets WebRTC connect there. */
const PREFERENCES = {
  "network.dns.disabled": true,
  "network.proxy.type": 0,
  // Loopback, but not a secure context.
  "network.dns.localDomains": "phone.test",
  "media.peerconnection.ice.loopback": true,
  "media.peerconnection.ice.force_interface": "lo",
  "media.peerconnection.ice.obfuscate_host_addresses": false,
  // Without this a page may use only the interface of the default route.
  "permissions.default.camera": 1,
  // Puppeteer switches this off, but users have it.
  "network.websocket.delay-failed-reconnects": true,
};

export async function launchFirefox() {
  const executablePath = Deno.env.get("FIREFOX") ?? findProgram("firefox-esr", "firefox");
  if (!executablePath) {
    throw new Error("these tests need Firefox: apt-get install firefox-esr, or set FIREFOX");
  }
  const browser = await puppeteer.launch({
    browser: "firefox",
    executablePath,
    extraPrefsFirefox: PREFERENCES,
    timeout: PATIENCE_MS,
  });
  // It leads a process group of its own.
  const signal = (name) => Deno.kill(-browser.process().pid, name);
  return {
    newContext: async () => contextOf(await browser.createBrowserContext()),
    /** Stops every tab, as a sleeping device does. Returns the way to wake them. */
    freeze: () => (signal("SIGSTOP"), () => signal("SIGCONT")),
    [Symbol.asyncDispose]: () => (signal("SIGCONT"), browser.close()),
  };
}

function contextOf(context) {
  const events = new EventEmitter();
  context.on("targetcreated", async (target) => {
    const page = await target.page();
    page?.on("pageerror", (error) => {
      // Firefox's own advice comes the same way.
      if (!error.message.includes("about:webrtc")) events.emit("weberror", { error: () => error });
    });
    page?.on("console", (line) => events.emit("console", line));
    if (page) events.emit("page", page);
  });
  return Object.assign(events, { newPage: () => context.newPage(), close: () => context.close() });
}
