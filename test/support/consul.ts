import assert from "node:assert/strict";

/** Consul's API at that address, a peer's or an agent's. */
export function consulAt(api, token = "") {
  async function call(method, path, body = undefined, signal = undefined) {
    const headers = { "x-consul-token": token };
    const response = await fetch(`${api}/v1${path}`, { method, headers, body: JSON.stringify(body), signal });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    const index = Number(response.headers.get("x-consul-index"));
    return { status: response.status, index, body: isJson ? JSON.parse(text) : text };
  }
  const succeeding = (method) => async (path, body = undefined) => {
    const answer = await call(method, path, body);
    assert.equal(answer.status, 200, `${path}: ${answer.body}`);
    return answer.body;
  };
  return { call, get: succeeding("GET"), put: succeeding("PUT") };
}
