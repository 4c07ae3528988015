import * as v from "valibot";
import { isHost, joinEndpoint } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import { findAll, locate } from "../instances.ts";
import { isNodeRecord } from "../nodes/node-records.ts";
import { operation } from "../operation.ts";
import { FRESHNESS, SELECTION, timeout } from "./records.ts";

const TargetGroup = v.object({ targets: v.array(v.string()), labels: v.record(v.string(), v.string()) });

export const prometheusOperations = [
  operation({
    id: "prometheusTargets",
    method: "GET",
    path: "/api/prometheus",
    summary: "The records that match, as targets for Prometheus' http_sd. An incomplete answer is a 503",
    parameters: v.strictObject({ ...SELECTION, ...FRESHNESS, timeout }),
    answer: v.array(TargetGroup),
    async handle({ access, parameters: { timeout, ...selection } }) {
      const peer = access.toRead();
      const { records } = await findAll(peer, selection, { timeoutMs: timeout });
      return records.flatMap((record) => targetGroupOf(peer, record) ?? []);
    },
  }),
];

/** Attributes become only `__meta_` labels, so that no record can set a label that steers the scrape. */
function targetGroupOf(peer: Peer, record: ServiceRecord): v.InferOutput<typeof TargetGroup> | null {
  const { address, port } = locate(peer, record);
  if (isNodeRecord(record) || !/^[\w.:-]+$/.test(address) || !isHost(address)) return null;
  const { name, id, owner, status = "passing", endpoint, attrs } = record;
  const facts = [
    ...Object.entries({ name, id, owner, status, endpoint }),
    ...Object.entries(attrs).map(([attribute, value]) => [`attr_${attribute.replace(/\W/g, "_")}`, value]),
  ];
  const labels = Object.fromEntries(facts.map(([fact, value]) => [`__meta_coppice_${fact}`, String(value)]));
  if (/^https:\/\//i.test(endpoint!)) labels.__scheme__ = "https";
  return { targets: [joinEndpoint(address, port || "")!], labels };
}
