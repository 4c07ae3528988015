# Signaling and two edge peers in one workerd. Copy this beside node_modules and fill in the overlay's id, then:
#   mkdir -p data tokens && npx coppice invite --rights host,write --expires 90d --out tokens/edge.token
#   npx workerd serve config.capnp
using Workerd = import "/workerd/workerd.capnp";

const config :Workerd.Config = (
  services = [
    (name = "signaling", worker = .signaling),
    (name = "peers", worker = .peers),
    (name = "data", disk = (path = "data", writable = true)),
    (name = "tokens", disk = (path = "tokens")),
    # What the peers may dial. "local" keeps them to this machine.
    (name = "internet", network = (allow = ["public", "private"], tlsOptions = (trustBrowserCas = true))),
  ],
  sockets = [
    (name = "signaling", address = "127.0.0.1:7400", http = (), service = "signaling"),
    (name = "peers", address = "127.0.0.1:7401", http = (), service = "peers"),
  ],
);

const signaling :Workerd.Worker = (
  modules = [(name = "worker.js", esModule = embed "node_modules/coppice/dist/workers/signaling.js")],
  compatibilityDate = "2026-06-01",
  compatibilityFlags = ["nodejs_compat"],
  durableObjectNamespaces = [(className = "SignalingHub", uniqueKey = "coppice-signaling", enableSql = true)],
  durableObjectStorage = (localDisk = "data"),
  bindings = [
    (name = "SIGNALING", durableObjectNamespace = "SignalingHub"),
    (name = "COPPICE_OVERLAY", text = "YOUR-OVERLAY-ID"),
    # Name a STUN server here. Without one, tabs on different networks use the relay.
    # (name = "COPPICE_STUN", text = "stun:stun.example.org:3478"),
  ],
);

const peers :Workerd.Worker = (
  modules = [(name = "worker.js", esModule = embed "node_modules/coppice/dist/workers/peer.js")],
  compatibilityDate = "2026-06-01",
  compatibilityFlags = ["nodejs_compat"],
  # The objects' files are named after uniqueKey. Change it, and the peers start empty under new ids.
  durableObjectNamespaces = [(className = "EdgePeer", uniqueKey = "coppice-peer", enableSql = true)],
  durableObjectStorage = (localDisk = "data"),
  bindings = [
    (name = "PEERS", durableObjectNamespace = "EdgePeer"),
    (name = "COPPICE_JOIN", text = "http://127.0.0.1:7400"),
    (name = "COPPICE_NAME", text = "edge-1,edge-2"),
    # Behind the proxy of ../systemd/Caddyfile, this is https://edge.example.org.
    (name = "COPPICE_ADVERTISE", text = "http://127.0.0.1:7401"),
    # Read again before it expires, so a new token needs no restart.
    (name = "TOKENS", service = "tokens"),
    (name = "COPPICE_TOKEN_FILE", text = "edge.token"),
  ],
);
