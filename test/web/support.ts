import assert from "node:assert/strict";
import { consoleAssets } from "../../signaling/console.ts";
import { buildConsole } from "../../src/cli/build/console.ts";
import { join, startSignaling } from "../../src/platform/entries/server.ts";
import { until } from "../support/until.ts";

let building;

/** A signaling server with the console, and its tabs. Disposing of it fails if a page threw, or broke its policy. */
export class Site {
  #options;
  #context;
  #peers = [];
  #problems = [];

  static async start(browser, options = {}, contextOptions = {}) {
    const site = new Site();
    site.#options = {
      period: "500ms",
      assets: consoleAssets(await (building ??= buildConsole())),
      ...options,
    };
    await site.startSignaling();
    const context = site.#context = await browser.newContext({
      viewport: { width: 1400, height: 900 },
      reducedMotion: "reduce",
      ...contextOptions,
    });
    context.on("weberror", (error) => site.#problems.push(error.error().stack));
    context.on(
      "dialog",
      (dialog) => (site.#problems.push(`a script ran: ${dialog.message()}`), dialog.dismiss()),
    );
    context.on(
      "console",
      (line) => /Security Policy|Trusted/.test(line.text()) && site.#problems.push(line.text()),
    );
    context.on("request", (request) => {
      if (new URL(request.url()).port !== new URL(site.url).port) {
        site.#problems.push(`fetched ${request.url()}`);
      }
    });
    return site;
  }

  /** Started again, it takes the same port. */
  async startSignaling() {
    this.signaling = await startSignaling(this.#options);
    this.url = this.signaling.url;
    this.#options.listen = new URL(this.url).host;
  }

  /** In this process, so by WebSocket: the WebRTC addon can crash a test run. */
  async addPeer(options = {}) {
    const { allowChaos } = this.#options;
    const log = (level, event, fields) =>
      level === "error" && this.#problems.push(`${event} ${fields?.stack}`);
    const peer = await join(this.url, { transport: "websocket", allowChaos, log, ...options });
    this.#peers.push(peer);
    return peer;
  }

  async open({ url = this.url, before } = {}) {
    const page = await this.#context.newPage();
    if (before) await before(page);
    await page.goto(url);
    return Object.assign(page, {
      button: (name) => page.getByRole("button", { name, exact: true }),
      panel: (name) => page.getByRole("region", { name, exact: true }),
      health: page.locator(".health"),
      toast: page.locator(".toast"),
      names: page.locator(".results .name"),
    });
  }

  async [Symbol.asyncDispose]() {
    await Promise.all(this.#peers.map((peer) => peer.close()));
    await this.#context.close();
    await this.signaling.close();
    assert.deepEqual(this.#problems, []);
  }
}

/** They outlast the stalls of a busy machine. */
export const lasting = (names) => names.map((name) => ({ name, linger: "5m" }));

/** Until the element's text matches, or the elements' texts equal the list. */
export function shows(locator, expected) {
  return until(async () => {
    const texts = await locator.allInnerTexts();
    if (Array.isArray(expected)) assert.deepEqual(texts, expected);
    else assert.match(texts.join(" ").replace(/\s+/g, " "), expected);
    return true;
  }, { everyMs: 50 });
}

/** How many of the tree's pixels have one of the style sheet's colours, at more than the given opacity. */
export function pixelsOf(page, colour, leastAlpha = 0.5) {
  return page.evaluate(([colour, leastAlpha]) => {
    const canvas = document.querySelector("canvas");
    canvas.style.color = `var(--${colour})`;
    const wanted = getComputedStyle(canvas).color.match(/\d+/g);
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let pixels = 0;
    for (let at = 0; at < data.length; at += 4) {
      if (data[at + 3] > 255 * leastAlpha && wanted.every((value, i) => Math.abs(data[at + i] - value) < 6)) {
        pixels++;
      }
    }
    return pixels;
  }, [colour, leastAlpha]);
}

export async function register(page, name, endpoint = "", attrs = "") {
  const form = page.panel("Register");
  for (const [label, value] of Object.entries({ Name: name, Endpoint: endpoint, Attributes: attrs })) {
    await form.getByLabel(label).fill(value);
  }
  await page.button("Register").click();
}
