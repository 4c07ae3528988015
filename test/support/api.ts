import { flawsIn } from "../../src/peer/inspect/legitimacy.ts";
import { PATIENCE_MS, until } from "./until.ts";

/** A peer's HTTP API. A refusal throws an error with its `status` and `code`. */
export function apiAt(api, token) {
  const headers = token && { authorization: `Bearer ${token}` };
  const request = async (method, path, query = {}, body = undefined) => {
    const pairs = Object.entries(query).flatMap(([name, value]) =>
      [value ?? []].flat().map((one) => [name, one])
    );
    const response = await fetch(`${api}${path}?${new URLSearchParams(pairs)}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    const answer = await response.json();
    if (!response.ok) {
      throw Object.assign(new Error(answer.error.message), answer.error, { status: response.status });
    }
    return answer;
  };
  const get = (path, query) => request("GET", path, query);
  const post = (path, body) => request("POST", path, {}, body);
  const flaws = async (keys) => flawsIn(await get("/api/nodes", { all: true }), keys);
  const timeout = `${PATIENCE_MS / 2}ms`;
  const sweeps = async () => {
    const response = await fetch(`${api}/metrics`, { headers });
    return Number(/^coppice_sweeps_total (\d+)$/m.exec(await response.text())[1]);
  };
  return {
    api,
    request,
    get,
    post,
    flaws,
    find: (query) => get("/api/records", { limit: 10_000, timeout, ...query }),
    register: (names) =>
      request(
        "POST",
        "/api/records",
        { timeout },
        names.map((name) => typeof name === "string" ? { name } : name),
      ),
    untilLegitimate: (keys) => until(async () => (await flaws(keys)).length === 0, { everyMs: 100 }),
    /** Periods as the peer lives them, however slowly: it sweeps a small tree that is sound once in each. */
    async untilPeriodsPass(count) {
      const last = await sweeps() + count;
      await until(async () => await sweeps() > last, { everyMs: 100 });
    },
  };
}
