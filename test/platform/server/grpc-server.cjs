/** Serves gRPC's health protocol on two free ports, and prints their addresses. Its arguments are the files for TLS. */
const { readFileSync } = require("node:fs");
const process = require("node:process");
const { promisify } = require("node:util");
const { Server, ServerCredentials } = require("@grpc/grpc-js");
const { HealthImplementation } = require("grpc-health-check");

const [cert_chain, private_key] = process.argv.slice(2).map((path) => readFileSync(path));
const server = new Server();
new HealthImplementation({ "": "SERVING", "shop.Cart": "NOT_SERVING", ["long".repeat(50)]: "SERVING" })
  .addToServer(server);
const bind = async (credentials) =>
  `127.0.0.1:${await promisify(server.bindAsync).call(server, "127.0.0.1:0", credentials)}`;
Promise.all(
  [ServerCredentials.createInsecure(), ServerCredentials.createSsl(null, [{ cert_chain, private_key }])].map(
    bind,
  ),
)
  .then(([plain, secure]) => console.log(JSON.stringify({ plain, secure })));
