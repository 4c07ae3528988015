import { libraryFiles } from "../../src/cli/build/bundle.ts";
import { startSignaling } from "../../src/platform/entries/server.ts";
import { until } from "./until.ts";

let bundling;

/** The library as the signaling server serves it, by file name. */
export function browserBundle() {
  return bundling ??= libraryFiles({ compact: true });
}

/** A signaling server that also serves the library and an empty page, and the tabs that are opened on it. */
export class Tabs {
  /** Uncaught errors, and what the tabs' peers logged as errors. */
  errors = [];
  signaling;
  #context;

  static async start(browser, { library, ...options } = {}) {
    const tabs = new Tabs();
    library ??= await browserBundle();
    const fileAt = (url) => library[new URL(url).pathname.slice(1)];
    const assets = ({ url }) =>
      fileAt(url)
        ? new Response(fileAt(url), { headers: { "content-type": "text/javascript" } })
        : new Response("<!doctype html><title>tab</title>", { headers: { "content-type": "text/html" } });
    tabs.signaling = await startSignaling({ period: "500ms", assets, ...options });
    tabs.#context = await browser.newContext();
    tabs.#context.on("weberror", (error) => tabs.errors.push(error.error().stack));
    tabs.#context.on("console", (line) => line.text().startsWith("error:") && tabs.errors.push(line.text()));
    return tabs;
  }

  get url() {
    return this.signaling.url;
  }

  /** A tab whose peer is the global `peer`. `before` runs in each page ahead of the library. */
  async open(options = {}, { url = this.url, before } = {}) {
    const page = await this.#context.newPage();
    if (before) await page.addInitScript(before);
    await page.goto(url);
    return joinIn(page, options);
  }

  async [Symbol.asyncDispose]() {
    await this.#context.close();
    await this.signaling.close();
  }
}

export async function joinIn(page, options = {}) {
  page.id = await page.evaluate(async (options) => {
    const { join } = await import("/coppice.js");
    const log = (level, event, fields) =>
      level === "error" && console.log(`error: ${event} ${fields?.stack}`);
    globalThis.peer = await join(location.origin, { log, ...options });
    return peer.id;
  }, options);
  return page;
}

/** Calls a method of the tab's peer. */
export function ask(page, method, ...args) {
  return page.evaluate(([method, args]) => peer[method](...args), [method, args]);
}

/** Until each tab sees that many members, all of them by that kind of link. */
export function untilLinked(pages, kind, members = pages.length) {
  return until(async () => {
    const views = await Promise.all(pages.map((page) => ask(page, "peers")));
    const isRight = (view) =>
      view.length === members && view.every(({ link }) => link === "self" || link === kind);
    if (!views.every(isRight)) throw new Error(JSON.stringify(views));
    return true;
  }, { everyMs: 100 });
}
