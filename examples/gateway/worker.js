// A gateway: a request for /billing/invoices goes to /invoices on a backend registered as http/billing.
// The handler keeps no state. It calls through an edge peer, which stays in the overlay and keeps a pool for each name.
export { EdgePeer } from "coppice";

// Only names under this prefix are exposed; the rest of the registry stays private.
const PREFIX = "http/";
const STATUS_BY_CODE = {
  bad_input: 400,
  limit_exceeded: 400,
  not_found: 404,
  unreachable: 502,
  timeout: 504,
};

export default {
  async fetch(request, env) {
    const registry = env.PEERS.getByName("edge");
    const url = new URL(request.url);
    const [, first, ...rest] = url.pathname.split("/");
    try {
      if (first === "-") return await administer(request, registry, PREFIX + rest.join("/"), env.ADMIN_TOKEN);
      url.pathname = `/${rest.join("/")}`;
      return await registry.call(PREFIX + first, new Request(url, request));
    } catch (error) {
      if (error.name !== "CoppiceError") throw error;
      // A backend's address is no business of the public's.
      const status = STATUS_BY_CODE[error.code] ?? 503;
      if (status >= 500) console.warn(error.message);
      return new Response(`${status < 500 ? error.message : "No backend answered."}\n`, { status });
    }
  },
};

// For a backend that is no peer itself: PUT /-/NAME with its address as the body, at least once a minute.
async function administer(request, registry, name, token) {
  if (!token || !await isSame(request.headers.get("authorization") ?? "", `Bearer ${token}`)) {
    return new Response("This takes the gateway's ADMIN_TOKEN.\n", { status: 401 });
  }
  if (request.method === "PUT") await registry.register({ name, endpoint: await request.text(), ttl: "60s" });
  else if (request.method === "DELETE") await registry.deregister(name);
  else return new Response(null, { status: 405, headers: { allow: "PUT, DELETE" } });
  return new Response(null, { status: 204 });
}

async function isSame(a, b) {
  const digest = (text) => crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return crypto.subtle.timingSafeEqual(await digest(a), await digest(b));
}
