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

  /** Ends a peer without its goodbye. */
  kill(peer) {
    peer.core.leave = () => Promise.resolve();
    return peer.close();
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

/** Notes each text that the elements have from now on, however briefly. Returns the way to read them. */
export async function recordTexts(page, selector) {
  const texts = await page.evaluateHandle((selector) => {
    const texts = [];
    const note = () => {
      const text = [...document.querySelectorAll(selector)].map(({ textContent }) => textContent).join(" ");
      if (text !== texts.at(-1)) texts.push(text);
    };
    note();
    new MutationObserver(note).observe(document.body, {
      subtree: true,
      childList: true,
      characterData: true,
    });
    return texts;
  }, selector);
  return () => texts.jsonValue();
}

export function hasFocus(locator) {
  return until(() => locator.evaluate((element) => element === document.activeElement));
}

export async function drop(page, files) {
  const dataTransfer = await page.evaluateHandle((files) => {
    const transfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) transfer.items.add(new File([text], name));
    return transfer;
  }, files);
  await page.dispatchEvent("main", "dragover", { dataTransfer });
  await page.getByText("Drop to import").waitFor();
  await page.dispatchEvent("main", "drop", { dataTransfer });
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

export async function register(page, name, endpoint = "", attrs = [""]) {
  const fields = page.panel("Register").getByRole("textbox");
  for (const [at, value] of [name, endpoint, ...attrs].entries()) await fields.nth(at).fill(value);
  await page.button("Register").click();
}
