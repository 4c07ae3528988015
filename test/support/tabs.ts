import { libraryFiles } from "../../src/cli/build/library.ts";
import { startSignaling } from "../../src/platform/entries/server.ts";
import { PATIENCE_MS, until } from "./until.ts";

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
  #browser;
  #contexts = new Map();

  static async start(browser, { library, ...options } = {}) {
    const tabs = new Tabs();
    library ??= await browserBundle();
    const fileAt = (url) => library[new URL(url).pathname.slice(1)];
    const assets = ({ url }) =>
      fileAt(url)
        ? new Response(fileAt(url), { headers: { "content-type": "text/javascript" } })
        : new Response("<!doctype html><title>tab</title>", { headers: { "content-type": "text/html" } });
    tabs.signaling = await startSignaling({ period: "500ms", assets, ...options });
    tabs.#browser = browser;
    return tabs;
  }

  get url() {
    return this.signaling.url;
  }

  /** A tab whose peer is the global `peer`. `before` runs in each page ahead of the library. */
  async open(options = {}, { before, ...where } = {}) {
    return joinIn(Object.assign(await this.blank(where), { before }), options);
  }

  /** A tab that has not loaded the library. */
  async blank({ url = this.url, browser = this.#browser } = {}) {
    const page = await (await this.contextIn(browser)).newPage();
    await page.goto(url);
    return page;
  }

  async contextIn(browser) {
    if (this.#contexts.has(browser)) return this.#contexts.get(browser);
    const context = await browser.newContext();
    context.on("weberror", (error) => this.errors.push(error.error().stack));
    context.on("console", (line) => line.text().startsWith("error:") && this.errors.push(line.text()));
    this.#contexts.set(browser, context);
    return context;
  }

  async [Symbol.asyncDispose]() {
    for (const context of this.#contexts.values()) await context.close();
    await this.signaling.close();
  }
}

export async function joinIn(page, options = {}) {
  if (page.before) await page.evaluate(page.before);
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

export const statusOf = (page) => page.evaluate(() => peer.status.get());
export const register = (page, records) =>
  page.evaluate((args) => peer.register(...args).then(() => {}), [records, { timeoutMs: PATIENCE_MS }]);
export const untilFound = (page, query, count) =>
  until(async () => {
    const { records, ...rest } = await ask(page, "find", query);
    if (rest.complete && records.length === count) return records;
    throw new Error(JSON.stringify({ found: records.length, ...rest, peers: await ask(page, "peers") }));
  }, { everyMs: 100 });
