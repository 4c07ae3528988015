import { once } from "node:events";
import { connect } from "node:net";
import { createInvite, createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { ApiServer } from "../../../src/platform/deno/api-server.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";

/** A keyed overlay in this process. `front` gives a peer an HTTP API, and `api` is the first one's. */
export async function startKeyed(serverOptions = {}) {
  const key = createOverlayKey();
  const overlay = await startOverlay({ peers: 2, key, allowChaos: true });
  const servers = [];
  const front = async (peer, options = serverOptions) => {
    const server = new ApiServer({ host: "127.0.0.1", port: 0 }, options);
    servers.push(server);
    await server.listening;
    server.serve(peer);
    return server.url;
  };
  return {
    key,
    overlay,
    front,
    api: await front(overlay.peers[0]),
    invite: (rights, options) => createInvite(key, { rights, ...options }),
    async [Symbol.asyncDispose]() {
      await overlay.close();
      await Promise.all(servers.map((server) => server[Symbol.asyncDispose]()));
    },
  };
}

/** `route` is such as "GET /api/status". `from` is the client's address, as a proxy would name it. */
export function send(api, route, { token, from, body, headers, ...init } = {}) {
  const [method, path] = route.split(" ");
  return fetch(api + path, {
    method,
    body: JSON.stringify(body),
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(from && { "x-forwarded-for": from }),
      ...headers,
    },
    ...init,
  });
}

export async function ask(...args) {
  const response = await send(...args);
  return { status: response.status, headers: response.headers, text: await response.text() };
}

/** A connection that sends this, and reads nothing until it is told to. */
export async function rawConnection(url, text = "") {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname).on("error", () => {});
  await once(socket, "connect");
  socket.pause().write(text);
  return Object.assign(socket, { [Symbol.dispose]: () => socket.destroy() });
}

/** For servers in this process: their `tls`, and a `client` for `fetch` that trusts it. */
export async function startTls() {
  const folder = Deno.makeTempDirSync();
  const files = await makeCertificate(folder);
  const [ca, cert, key] = [files.ca, files.cert, files.key].map((path) => Deno.readTextFileSync(path));
  Deno.removeSync(folder, { recursive: true });
  const client = Deno.createHttpClient({ caCerts: [ca] });
  return { tls: { cert, key }, client, [Symbol.dispose]: () => client.close() };
}

/** A certificate for 127.0.0.1 with its key and its authority, as paths of files in the folder. */
export async function makeCertificate(folder, ...otherNames) {
  const newKey = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
  for (
    const args of [
      `${newKey} -subj /CN=authority -keyout ca.key -out ca.pem`,
      `${newKey} -subj /CN=server -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key ` +
      `-addext subjectAltName=${["IP:127.0.0.1", ...otherNames]} -addext basicConstraints=CA:FALSE`,
    ]
  ) {
    const { success, stderr } = await new Deno.Command("openssl", { args: args.split(" "), cwd: folder })
      .output();
    if (!success) throw new Error(`openssl 3 is needed: ${new TextDecoder().decode(stderr)}`);
  }
  return { ca: `${folder}/ca.pem`, cert: `${folder}/cert.pem`, key: `${folder}/key.pem` };
}
