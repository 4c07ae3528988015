import type { Probes } from "../../base/ports.ts";
import { grpcProbe } from "./grpc-probe.ts";
import { serverHttpProbe } from "./http-probe.ts";
import { tcpProbe } from "./tcp-probe.ts";

export const serverProbes: Probes = { http: serverHttpProbe, tcp: tcpProbe, grpc: grpcProbe, setsTls: true };
