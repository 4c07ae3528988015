import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { batchesOf } from "../../src/cli/batches.ts";
import { ApiClient } from "../../src/cli/client.ts";
import { STOP_WITH_STDIN } from "../../src/cli/stopping.ts";
import type { PeerView } from "../../src/peer/inspect/inspector.ts";
import type { Registration } from "../../src/registry/model/registration.ts";
import { killAll, Process } from "../bench/process.ts";

const MAIN = new URL("../../src/cli/main.ts", import.meta.url).href;
const PATIENCE_MS = 120_000;
export const DESKTOP = { width: 1440, height: 860 };

/** A signaling server and peers that allow chaos, each a process, for a console to be opened on. */
export class ShownOverlay implements AsyncDisposable {
  private constructor(readonly url: string, readonly client: ApiClient) {}

  static async start(peers: readonly (readonly ["peer" | "edge", string])[]): Promise<ShownOverlay> {
    const url = await serve("signal", "--listen=127.0.0.1:0");
    const [api] = await Promise.all(
      peers.map(([command, name]) => serve(command, `--join=${url}`, "--http=127.0.0.1:0", `--name=${name}`)),
    );
    return new ShownOverlay(url, new ApiClient({ api }));
  }

  /** A busy machine stalls, so the records linger, and a batch that is not acknowledged in time is sent again. */
  async register(records: readonly Registration[]): Promise<void> {
    for (const batch of batchesOf(records.map((record) => ({ ...record, linger: "10m" })))) {
      const send = (): Promise<unknown> => this.client.post("/api/records", batch);
      await send().catch(send).catch(send);
    }
  }

  async openConsole(browser: Browser, options: BrowserContextOptions = {}): Promise<Page> {
    const page = await browser.newPage({ viewport: DESKTOP, ...options });
    page.setDefaultTimeout(PATIENCE_MS);
    await page.goto(this.url);
    return page;
  }

  /** Until the tree is legitimate, and the peers have stopped moving nodes between them. */
  async settle(page: Page): Promise<void> {
    for (let last = "", calm = 0; calm < 4; await page.waitForTimeout(1_000)) {
      await page.locator(".health.good").waitFor();
      const shares = (await this.client.get<PeerView[]>("/api/peers")).map(({ nodes }) => nodes).join();
      [last, calm] = [shares, shares === last ? calm + 1 : 0];
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return killAll();
  }
}

async function serve(...args: string[]): Promise<string> {
  const command = [Deno.execPath(), "run", "-A", MAIN, ...args, "--allow-chaos"];
  const process = new Process(args[0], command, { [STOP_WITH_STDIN]: "1" });
  while (true) {
    const url = /https?:\/\/\S+$/.exec(await process.readLine())?.[0];
    if (url) return url;
  }
}
