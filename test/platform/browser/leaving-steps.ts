/** However a page goes, and whatever its links are, the overlay takes that for a goodbye. */
import assert from "node:assert/strict";
import { register } from "../../support/tabs.ts";
import { PATIENCE_MS, until } from "../../support/until.ts";
import { keyedTabs } from "./calling-steps.ts";
import { withoutGoodbye } from "./tab-steps.ts";

const WAYS_OUT = {
  closed: (page) => page.close(),
  "closed without running again": (page) => page.close(),
  reloaded: (page) => page.reload(),
  "left by a link": (page, url) => page.goto(`${url}/elsewhere`),
};

export async function checkLeaving(step, browser) {
  await using cleanup = new AsyncDisposableStack();
  // So long that no record can go for its owner's silence while the test waits.
  const { tabs, server, token } = await keyedTabs(browser, cleanup, { period: 2 * PATIENCE_MS });
  const namesOf = async ({ id }) => {
    const { records, complete } = await server.find({ prefix: `${id}/` }, { timeoutMs: 1000 });
    return complete && records.map(({ name }) => name.slice(id.length + 1)).join();
  };

  for (const [way, leave] of Object.entries(WAYS_OUT)) {
    for (const transport of [undefined, "relay"]) {
      await step(`a tab that is ${way} says goodbye${transport ? ", by relay too" : ""}`, async () => {
        const before = way.includes("without") ? withoutGoodbye : undefined;
        const open = (host) => tabs.open({ token, transport, host }, { before });
        const [host, guest] = [await open(true), await open(false)];
        await register(guest, [{ name: `${guest.id}/usual` }, { name: `${guest.id}/lasting`, linger: "1h" }]);
        await leave(guest, tabs.url);
        await until(async () => await namesOf(guest) === "lasting");

        await register(host, [{ name: `${host.id}/usual` }, { name: `${host.id}/fleeting`, linger: 0 }]);
        await leave(host, tabs.url);
        await until(async () => await namesOf(host) === "usual");
        assert.equal((await server.peers({ all: true })).find(({ id }) => id === host.id).state, "left");
        assert.equal(server.status.get().unreachable, 0);
        assert.deepEqual(tabs.errors, []);
      });
    }
  }
}
