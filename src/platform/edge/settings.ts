/** Every setting of the two Workers. Each is a text variable, named after the flag that sets it locally. */
import { iceProblem } from "../../../signaling/ice.ts";
import { RULES } from "../../../signaling/protocol.ts";
import type { TokenSource } from "../../auth/credentials.ts";
import { badInput, mustBe, quote } from "../../base/errors.ts";
import { parseUrl } from "../../base/origins.ts";
import type { LogLevel } from "../../base/ports.ts";
import type { Protocol } from "../../kit/model/define.ts";
import { BUILT_IN } from "../../kit/protocols/list.ts";
import type { PeerOptions } from "../../peer/options.ts";
import { type Protection, refuseExposure } from "../exposure.ts";
import { checkLimit } from "../limit-options.ts";
import type { SignalingSettings } from "../signaling-hub.ts";
import { checkMetricsSecret } from "../signaling-metrics-route.ts";
import type { Fetcher } from "./runtime.ts";

/** The behaviour of the runtime that the Workers were tested with. */
export const COMPATIBILITY_DATE = "2026-06-01";

export interface PeerVariables {
  readonly COPPICE_JOIN?: string;
  readonly COPPICE_TOKEN?: string;
  /** The path at which `TOKENS` gives a token. It is asked again before each expires. */
  readonly COPPICE_TOKEN_FILE?: string;
  /** A binding to another Worker, or to a folder in workerd. */
  readonly TOKENS?: Fetcher;
  readonly COPPICE_INSECURE?: string;
  readonly COPPICE_NAME?: string;
  readonly COPPICE_ADVERTISE?: string;
  readonly COPPICE_ALLOW_HOST?: string;
  readonly COPPICE_ALLOW_ORIGIN?: string;
  readonly COPPICE_ALLOW_CHAOS?: string;
  readonly COPPICE_CAPACITY?: string;
  readonly COPPICE_ZONE?: string;
  readonly COPPICE_PROTOCOL?: string;
  readonly COPPICE_PERIOD?: string;
  readonly COPPICE_RESTART_GRACE?: string;
  readonly COPPICE_LOG_LEVEL?: string;
  /** Whoever presents this may make the peers leave. `coppice edge` makes one up for each run. */
  readonly COPPICE_STOP_KEY?: string;
}

export interface SignalingVariables {
  readonly COPPICE_OVERLAY?: string;
  readonly COPPICE_INSECURE?: string;
  readonly COPPICE_PERIOD?: string;
  readonly COPPICE_ALLOW_ORIGIN?: string;
  readonly COPPICE_ALLOW_CHAOS?: string;
  readonly COPPICE_INDEX?: string;
  readonly COPPICE_RULES?: string;
  readonly COPPICE_STUN?: string;
  readonly COPPICE_TURN?: string;
  readonly COPPICE_TURN_SECRET?: string;
  readonly COPPICE_TURN_ONLY?: string;
  readonly COPPICE_MAX_CONNECTIONS?: string;
  readonly COPPICE_MAX_CONNECTIONS_PER_ADDRESS?: string;
  readonly COPPICE_METRICS_SECRET?: string;
  readonly COPPICE_LOG_LEVEL?: string;
}

export interface PeerSettings extends Protection {
  readonly join: readonly string[];
  /** The deployment's peers. The first answers where a path names none. */
  readonly names: readonly string[];
  /** The deployment's own address, as other peers dial it. Without one its peers only dial. */
  readonly advertise: string | null;
  readonly allowHosts: readonly string[];
  readonly allowOrigins: readonly string[];
  readonly logLevel: LogLevel;
  readonly stopKey: string | null;
  readonly protocols: readonly Protocol[];
  readonly options: PeerOptions;
}

export const LOG_LEVELS: readonly LogLevel[] = ["debug", "info", "warn", "error"];

export function peerSettings(env: PeerVariables): PeerSettings {
  const join = list(env.COPPICE_JOIN);
  if (join.length === 0) throw mustBe("COPPICE_JOIN", "the address of a signaling server", "");
  const names = [...new Set(list(env.COPPICE_NAME))];
  const odd = names.find((name) => !/^[a-z\d][\w-]{0,62}$/i.test(name));
  if (odd) throw mustBe("an edge peer's name", "up to 63 letters, digits, dashes and underscores", odd);
  const logLevel = logLevelOf(env);
  const token = env.COPPICE_TOKEN_FILE ? tokenFrom(env.TOKENS, env.COPPICE_TOKEN_FILE) : env.COPPICE_TOKEN;
  const protection = { keyed: Boolean(token), insecure: flag("COPPICE_INSECURE", env.COPPICE_INSECURE) };
  const advertise = env.COPPICE_ADVERTISE ? socketBase(env.COPPICE_ADVERTISE) : null;
  refuseExposure({ "--advertise": parseUrl(advertise ?? "")?.hostname }, protection, "--token");
  return {
    ...protection,
    join,
    names: names.length > 0 ? names : ["edge"],
    advertise,
    allowHosts: list(env.COPPICE_ALLOW_HOST).map((name) => name.toLowerCase()),
    allowOrigins: list(env.COPPICE_ALLOW_ORIGIN),
    logLevel,
    stopKey: env.COPPICE_STOP_KEY || null,
    protocols: list(env.COPPICE_PROTOCOL).map(builtInProtocol),
    options: {
      token,
      allowChaos: flag("COPPICE_ALLOW_CHAOS", env.COPPICE_ALLOW_CHAOS),
      capacity: env.COPPICE_CAPACITY ? Number(env.COPPICE_CAPACITY) : undefined,
      zone: env.COPPICE_ZONE || undefined,
      period: env.COPPICE_PERIOD || undefined,
      restartGrace: env.COPPICE_RESTART_GRACE || undefined,
    },
  };
}

function builtInProtocol(given: string): Protocol {
  const protocol = BUILT_IN.find(({ name }) => name === given);
  if (protocol) return protocol;
  throw mustBe("an edge peer's protocol", `one of ${BUILT_IN.map(({ name }) => name).join(", ")}`, given);
}

export function logLevelOf({ COPPICE_LOG_LEVEL: given }: PeerVariables | SignalingVariables): LogLevel {
  const logLevel = LOG_LEVELS.find((level) => level === (given || "info"));
  if (!logLevel) throw mustBe("COPPICE_LOG_LEVEL", LOG_LEVELS.join(" or "), given);
  return logLevel;
}

function tokenFrom(service: Fetcher | undefined, path: string): TokenSource {
  return async () => {
    if (!service) throw new Error("COPPICE_TOKEN_FILE needs a binding named TOKENS");
    const response = await service.fetch(new Request(`http://tokens/${encodeURIComponent(path)}`));
    if (!response.ok) throw new Error(`TOKENS answered ${response.status} for ${quote(path)}`);
    return response.text();
  };
}

export function signalingSettings(env: SignalingVariables): SignalingSettings {
  const ice = {
    stun: list(env.COPPICE_STUN),
    turn: list(env.COPPICE_TURN),
    turnSecret: env.COPPICE_TURN_SECRET || undefined,
    turnOnly: flag("COPPICE_TURN_ONLY", env.COPPICE_TURN_ONLY),
  };
  const problem = iceProblem(ice);
  if (problem) throw badInput(problem);
  const rules = RULES.find((name) => name === (env.COPPICE_RULES || "coppice"));
  if (!rules) throw mustBe("COPPICE_RULES", RULES.join(" or "), env.COPPICE_RULES);
  const metricsSecret = env.COPPICE_METRICS_SECRET ? String(env.COPPICE_METRICS_SECRET) : undefined;
  checkMetricsSecret(metricsSecret);
  const limit = (name: keyof SignalingVariables): number | undefined =>
    checkLimit(name, env[name] === "" ? undefined : env[name]);
  return {
    ...ice,
    overlays: list(env.COPPICE_OVERLAY),
    insecure: flag("COPPICE_INSECURE", env.COPPICE_INSECURE),
    period: env.COPPICE_PERIOD || "1s",
    allowOrigins: list(env.COPPICE_ALLOW_ORIGIN),
    allowChaos: flag("COPPICE_ALLOW_CHAOS", env.COPPICE_ALLOW_CHAOS),
    indexes: list(env.COPPICE_INDEX),
    rules,
    maxConnections: limit("COPPICE_MAX_CONNECTIONS"),
    maxConnectionsPerAddress: limit("COPPICE_MAX_CONNECTIONS_PER_ADDRESS"),
    metricsSecret,
  };
}

// A configuration file can also give a variable a JSON value, hence `String`.
function list(value: unknown): string[] {
  return String(value ?? "").split(",").map((item) => item.trim()).filter(Boolean);
}

function flag(name: string, value: unknown): boolean {
  const text = String(value || "false");
  if (text !== "true" && text !== "false") throw mustBe(name, "true or false", text);
  return text === "true";
}

function socketBase(address: string): string {
  const url = parseUrl(address.replace(/^http/, "ws"));
  if (url && /^wss?:$/.test(url.protocol)) return `${url.origin}${url.pathname.replace(/\/$/, "")}`;
  throw mustBe("the advertised address", "a URL such as https://edge.example.org", address);
}
