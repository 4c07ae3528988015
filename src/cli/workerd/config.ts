import { COMPATIBILITY_DATE } from "../../platform/edge/settings.ts";

const WORKERS = {
  peer: { className: "EdgePeer", binding: "PEERS" },
  signaling: { className: "SignalingHub", binding: "SIGNALING" },
} as const;

export interface WorkerPlan {
  readonly worker: keyof typeof WORKERS;
  /** Whether it may dial beyond this machine. */
  readonly reachesOut: boolean;
  /** The folder that the binding TOKENS reads. */
  readonly tokenFolder?: string;
}

/**
 * workerd's configuration for the `worker.js` beside it. No text of the user's is in it: the variables' values come
 * from the environment, and the address and the folders from workerd's own flags.
 */
export function workerdConfig(
  { worker, reachesOut, tokenFolder }: WorkerPlan,
  variables: readonly string[],
): string {
  const { className, binding } = WORKERS[worker];
  const network = reachesOut ? `["public", "private"], tlsOptions = (trustBrowserCas = true)` : `["local"]`;
  return `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "worker.js", esModule = embed "worker.js")],
      compatibilityDate = "${COMPATIBILITY_DATE}",
      compatibilityFlags = ["nodejs_compat"],
      durableObjectNamespaces = [(className = "${className}", uniqueKey = "coppice-${worker}", enableSql = true)],
      durableObjectStorage = (localDisk = "data"),
      bindings = [
        ${variables.map((name) => `(name = "${name}", fromEnvironment = "${name}"),`).join(" ")}
        (name = "${binding}", durableObjectNamespace = "${className}"),
        ${tokenFolder ? `(name = "TOKENS", service = "tokens"),` : ""}
      ],
    )),
    (name = "data", disk = (writable = true)),
    ${tokenFolder ? `(name = "tokens", disk = (allowDotfiles = true)),` : ""}
    (name = "internet", network = (allow = ${network})),
  ],
  sockets = [(name = "http", http = (), service = "main")],
);
`;
}
