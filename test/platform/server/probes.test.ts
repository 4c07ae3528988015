import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import { connect, createServer } from "node:net";
import { bundle } from "../../../src/cli/build/bundle.ts";
import { makeCertificate } from "../../api/gate/support.ts";

async function listen(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const close = () => (server.close(), sockets.forEach((socket) => socket.destroy()));
  return { port, host: `127.0.0.1:${port}`, [Symbol.asyncDispose]: close };
}

/** Healthy only under its name, or for a POST that has its body. */
async function site(request, response) {
  const { url, method, headers } = request;
  const body = (await request.toArray()).join("");
  if (url === "/moved") return response.writeHead(302, { location: "/" }).end();
  if (url === "/loop") return response.writeHead(307, { location: url }).end();
  if (url.startsWith("/to/")) {
    return response.writeHead(302, { location: `http://${url.slice(4)}/stranger` }).end();
  }
  const isGood = url === "/stranger"
    ? headers.host !== "site.test" && !headers.authorization
    : url === "/post"
    ? method === "POST" && body === "é"
    : method === "GET" && headers.host === "site.test";
  response.writeHead(isGood ? 200 : 404).end();
}

/** It knows one site, and one user. Names under `.test` exist only here. */
function proxyTo(securePort) {
  const isUser = ({ headers }) => headers["proxy-authorization"] === `Basic ${btoa("me:p@ss")}`;
  return http.createServer((request, response) => {
    if (request.url === "http://silent.test/") return;
    response.writeHead(!isUser(request) ? 407 : request.url === "http://site.test/a?b" ? 200 : 502).end();
  }).on("connect", (request, client) => {
    client.on("error", () => {});
    if (!isUser(request) || request.url !== "site.test:443") {
      return client.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    }
    const server = connect(securePort, "127.0.0.1").on("error", () => client.destroy());
    client.on("close", () => server.destroy()).write("HTTP/1.1 200 OK\r\n\r\n");
    client.pipe(server).pipe(client);
  });
}

/** The gRPC project's own server, under Node. */
async function startGrpc(cert, key) {
  const server = spawn("node", [`${import.meta.dirname}/grpc-server.cjs`, cert, key], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [line] = await once(server.stdout, "data");
  return { ...JSON.parse(line), [Symbol.asyncDispose]: () => (server.kill(), once(server, "close")) };
}

const statusesOf = (results) => results.map((result) => result.split(":")[0]).join(" ");

for (const [runtime, command] of Object.entries({ Deno: [Deno.execPath(), "run", "-A"], Node: ["node"] })) {
  Deno.test(`a probe under ${runtime}`, async ({ step }) => {
    const folder = await Deno.makeTempDir();
    await using _ = { [Symbol.asyncDispose]: () => Deno.remove(folder, { recursive: true }) };
    const program = `${folder}/probe-once.mjs`;
    await Deno.writeFile(
      program,
      await bundle({ entryPoints: ["test/platform/server/probe-once.ts"], platform: "node" }),
    );
    const { ca, cert, key } = await makeCertificate(folder, "DNS:site.test");
    await using plain = await listen(http.createServer(site));
    await using other = await listen(http.createServer(site));
    await using secure = await listen(
      https.createServer({ cert: Deno.readTextFileSync(cert), key: Deno.readTextFileSync(key) }, site),
    );
    await using proxy = await listen(proxyTo(secure.port));
    const probe = async (env, ...checks) => {
      const { stdout, stderr, success } = await new Deno.Command(command[0], {
        args: [
          ...command.slice(1),
          program,
          JSON.stringify(checks.map((check) => ({ timeout: "30s", ...check }))),
        ],
        clearEnv: true,
        env: {
          PATH: Deno.env.get("PATH"),
          DENO_NO_UPDATE_CHECK: "1",
          DENO_CERT: ca,
          NODE_EXTRA_CA_CERTS: ca,
          ...env,
        },
      }).output();
      assert.ok(success, new TextDecoder().decode(stderr));
      return new Response(stdout).json();
    };
    const headers = { Host: "site.test" };
    const login = `http://me:p%40ss@${proxy.host}`;
    const via = `through the proxy ${proxy.host}`;

    await step("sends its Host header, and keeps it to its own origin", async () => {
      const results = await probe(
        {},
        { http: `http://${plain.host}/`, headers },
        { http: `https://${secure.host}/`, headers },
        { http: `http://${plain.host}/moved`, headers, method: "POST", body: "a" },
        { http: `http://${plain.host}/to/${other.host}`, headers: { ...headers, Authorization: "a" } },
        { http: `http://${plain.host}/post`, method: "POST", body: "é" },
      );
      assert.deepEqual(results, Array(5).fill("passing: HTTP 200"));
    });

    await step("fails on another name's certificate, and on endless redirects", async () => {
      const [named, looping] = await probe(
        {},
        { http: `https://${secure.host}/`, headers: { Host: "other.test" } },
        { http: `http://${plain.host}/loop` },
      );
      assert.match(named, /^critical: .*other\.test/);
      assert.equal(looping, "critical: more than 20 redirects");
    });

    await step("heeds the settings for TLS and redirects", async () => {
      const [http, post] = [`https://${secure.host}/post`, { method: "POST", body: "é" }];
      const untrusting = { DENO_CERT: "", NODE_EXTRA_CA_CERTS: "" };
      const results = await probe(
        {},
        { http, ...post, tlsServerName: "site.test" },
        { http, ...post, tlsServerName: "other.test" },
        { http, ...post, tlsServerName: "other.test", tlsSkipVerify: true },
        { tcp: secure.host, tls: true },
        { tcp: plain.host, tls: true },
      );
      const strangers = await probe(untrusting, { http, ...post }, { http, ...post, tlsSkipVerify: true });
      assert.deepEqual(
        statusesOf([...results, ...strangers]),
        "passing critical passing passing critical critical passing",
      );
      assert.deepEqual(await probe({}, { http: `http://${plain.host}/moved`, disableRedirects: true }), [
        "critical: HTTP 302",
      ]);
    });

    await step("asks a gRPC server, with and without TLS", async () => {
      await using grpc = await startGrpc(cert, key);
      const results = await probe(
        {},
        { grpc: grpc.plain },
        { grpc: `${grpc.plain}/shop.Cart` },
        { grpc: `${grpc.plain}/${"long".repeat(50)}` },
        { grpc: `${grpc.plain}/none` },
        { grpc: grpc.secure, tls: true, tlsServerName: "site.test" },
        { grpc: grpc.secure, tls: true, tlsServerName: "other.test" },
        { grpc: grpc.secure, tls: true, tlsServerName: "other.test", tlsSkipVerify: true },
        { grpc: grpc.secure },
        { grpc: plain.host },
      );
      assert.equal(
        statusesOf(results),
        "passing critical passing critical passing critical passing critical critical",
        String(results),
      );
      assert.deepEqual([results[1], results[3].slice(0, 22)], [
        "critical: gRPC NOT_SERVING",
        "critical: gRPC error 5",
      ]);
      await using silent = await listen(createServer());
      assert.deepEqual(await probe({}, { grpc: silent.host, timeout: "200ms" }), [
        "critical: no answer within 200ms",
      ]);
    });

    await step("reaches loopback directly, whatever the proxy", async () => {
      const post = { method: "POST", body: "é" };
      const results = await probe(
        { HTTP_PROXY: login, https_proxy: login },
        ...[`http://${plain.host}`, `http://localhost:${plain.port}`, `https://${secure.host}`].map((
          origin,
        ) => ({ http: `${origin}/post`, ...post })),
      );
      assert.deepEqual(results, Array(3).fill("passing: HTTP 200"));
    });

    await step("reaches other hosts through the proxy, and names it", async () => {
      const results = await probe(
        { HTTP_PROXY: login, HTTPS_PROXY: login },
        ...["http://site.test/a?b", "https://site.test/", "http://gone.test/", "https://gone.test/"].map((
          http,
        ) => ({ http })),
        { http: "http://silent.test/", timeout: "1s" },
      );
      assert.deepEqual(results, [
        `passing: ${via}: HTTP 200`,
        `passing: ${via}: HTTP 200`,
        `critical: ${via}: HTTP 502`,
        `critical: ${via}: HTTP 403`,
        `critical: ${via}: no answer within 1s`,
      ]);
    });

    await step("names a proxy that is down", async () => {
      const gone = await listen(http.createServer());
      await gone[Symbol.asyncDispose]();
      const [result] = await probe({ HTTP_PROXY: gone.host }, { http: "http://site.test/" });
      assert.match(result, RegExp(`^critical: through the proxy ${gone.host}: .*refused`, "i"));
    });
  });
}
