import type { Check, HealthStatus } from "../../../actors/record.ts";
import type { HttpProbe, Probes } from "../../base/ports.ts";
import { splitGrpcTarget, splitTcpTarget } from "../../registry/model/checks.ts";

export interface Result {
  readonly status: HealthStatus;
  readonly output: string;
}

/** Tries the service once. Rejects if it gives no answer. */
export async function probe(
  check: Check,
  probes: Probes,
  signal: AbortSignal,
  onProxy: HttpProbe["onProxy"],
): Promise<Result> {
  const { http, tcp, grpc, method = "GET", headers, body, disableRedirects } = check;
  const tls = { serverName: check.tlsServerName, skipVerify: check.tlsSkipVerify };
  const targetAt = (address: string) => ({ ...splitTcpTarget(address), ...(check.tls && { tls }) });
  if (http && probes.http) {
    const code = await probes.http(
      { url: http, method, headers, body, disableRedirects, tls, onProxy },
      signal,
    );
    const status = code >= 200 && code < 300 ? "passing" : code === 429 ? "warning" : "critical";
    return { status, output: `HTTP ${code}` };
  }
  if (tcp && probes.tcp) {
    await probes.tcp(targetAt(tcp), signal);
    return { status: "passing", output: "connected" };
  }
  if (grpc && probes.grpc) {
    const [address, service] = splitGrpcTarget(grpc);
    const answer = await probes.grpc(targetAt(address), service, signal);
    return { status: answer === "SERVING" ? "passing" : "critical", output: `gRPC ${answer}` };
  }
  return { status: "critical", output: "this peer cannot make the check" };
}
