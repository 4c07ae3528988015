/** Seeded sequences of calls to Consul's discovery API. The names are few, so that the calls meet each other's effects. */
import { pick } from "../../src/base/random.ts";

export const NODE = "n1";
const EXTERNAL = ["ext1", "ext2"];
const NAMES = ["web", "db", "cache"];
/** An id keeps its name: a renamed service is a new one to a peer, and the same to Consul. */
const IDS = NAMES.flatMap((name) => [`${name}1`, `${name}2`]);
const TAGS = ["blue", "green", "v1.2"];
/** Only these get checks apart from their registration. Consul leaves a service's old tags on such a check. */
const STEADY_TAGS = { web1: ["blue"], db1: ["green", "v1.2"], cache1: [] };
const STATUSES = ["passing", "passing", "passing", "warning", "critical"];
const TTL = "1h";

export function randomWrite(random) {
  const one = (items) => pick(random, items);
  const id = one(IDS);
  const service = {
    ID: id,
    Tags: STEADY_TAGS[id] ?? TAGS.filter(() => random() < 0.4),
    // Of two instances at one place, Consul's DNS shows either.
    Port: id in STEADY_TAGS ? one([0, 80]) : 8080,
    Meta: one([{}, { env: "prod" }, { env: "test", os: "linux" }]),
    Weights: one([undefined, { Passing: 5, Warning: 2 }]),
  };
  const name = id.slice(0, -1);
  const steady = `${name}1`;
  // Likewise an id keeps its number of checks, since only a peer drops those that a registration leaves out.
  const checks = {
    web1: { Check: { TTL } },
    web2: { Checks: [{ TTL }, { TTL, Name: "second" }] },
    db1: { Check: { TTL, CheckID: "ping" } },
  };
  const register = () => ["/agent/service/register", {
    ...service,
    Name: name,
    Address: one(["", "10.0.0.1", "10.0.0.2", "2001:db8::1"]),
    ...checks[id],
  }];
  const apart = one([{ Name: "disk" }, { ID: `apart-${steady}`, Name: "apart", ServiceID: steady }]);
  const checkId = () =>
    one(["service:web1", "service:web2:1", "service:web2:2", "ping", "disk", "disk", `apart-${steady}`]);
  const update =
    () => [`/agent/check/update/${checkId()}`, { Status: one(STATUSES), Output: one(["", "fine"]) }];
  const node = one(EXTERNAL);
  const external = {
    Node: node,
    Address: one(["10.1.0.1", "10.1.0.2"]),
    NodeMeta: one([{}, { rack: "9" }]),
    SkipNodeUpdate: random() < 0.3,
  };
  const result = (fields) => ({ Node: node, Name: "result", Status: one(STATUSES), ...fields });
  const serviceResult = () => result({ CheckID: `of-${steady}`, ServiceID: steady });
  const catalogService = () => ({ ...service, Service: name, Address: one(["", "10.2.0.1"]) });

  return one([
    register,
    register,
    register,
    register,
    update,
    update,
    update,
    () => [`/agent/check/${one(["pass", "pass", "warn", "fail"])}/${checkId()}?note=noted`],
    () => [`/agent/service/deregister/${id}`],
    () => ["/agent/check/register", { ...apart, TTL, Status: one(STATUSES) }],
    () => [`/agent/check/deregister/${checkId()}`],
    () => [`/agent/service/maintenance/${steady}?enable=${random() < 0.4}&reason=work`],
    () => [`/agent/maintenance?enable=${random() < 0.25}&reason=work`],
    () => ["/catalog/register", { ...external, Service: catalogService() }],
    () => ["/catalog/register", {
      ...external,
      Service: catalogService(),
      Check: id === steady ? serviceResult() : undefined,
    }],
    () => ["/catalog/register", {
      ...external,
      Checks: [one([serviceResult(), result({ CheckID: "alive" })])],
    }],
    () => ["/catalog/deregister", {
      Node: node,
      ...one([{}, { ServiceID: id }, { CheckID: "alive" }, { CheckID: `of-${steady}` }]),
    }],
  ])();
}

/** Those that block. */
export function randomQueries(random) {
  const one = (items) => pick(random, items);
  const [name, tag, node] = [one(NAMES), one(TAGS), one([NODE, ...EXTERNAL, "none"])];
  const filtered = (path, ...filters) => `${path}?${new URLSearchParams({ filter: one(filters) })}`;
  return [
    "/catalog/services",
    "/catalog/services?node-meta=rack:9",
    "/catalog/nodes",
    `/catalog/nodes?node-meta=${one(["rack:7", "rack:9", "none"])}`,
    `/catalog/node/${node}`,
    `/catalog/node-services/${node}`,
    `/catalog/service/${name}`,
    `/catalog/service/${name}?tag=${tag}`,
    `/health/service/${name}`,
    `/health/service/${name}?passing&tag=${tag}`,
    `/health/service/${name}?passing=true&node-meta=rack:7`,
    `/health/checks/${name}`,
    `/health/node/${node}`,
    "/health/state/any",
    `/health/state/${one(STATUSES)}`,
    filtered(
      "/catalog/nodes",
      'Meta.rack == "9"',
      "Meta is empty or Node == n1",
      'Address matches "^10[.]"',
      "rack not in Meta",
    ),
    filtered(
      `/catalog/node/${node}`,
      "Port != 80 and Service != consul",
      "Weights.Passing == 5",
      "blue in Tags",
    ),
    filtered(
      `/catalog/service/${name}`,
      `"${tag}" in ServiceTags`,
      'ServiceMeta["env"] != `prod`',
      "ServiceTags is not empty and not (ServicePort == 0 or NodeMeta.rack == 9)",
      "os not in ServiceMeta",
      "ServiceAddress contains `0.0`",
    ),
    filtered(
      `/health/service/${name}`,
      "Checks.Status != passing",
      "not Checks.Status == critical",
      "Service.Meta.env == test or Node.Node == ext1 and Service.Port == 80",
      "Service.Tags not contains blue",
      "green in Checks.ServiceTags",
      "Service.Meta.env not in Service.Tags",
      "Service.Connect.Native == false and Service.Kind == ``",
      "Service.Nothing == 1",
      "Service.Port contains 8",
      "Service.Port == eighty",
      "Service.Port ==",
    ),
    filtered("/health/state/any", 'ServiceID != ""', "CheckID not matches `^serv`", "Type == ttl"),
  ];
}

/** Those that do not. */
export function randomAgentReads(random) {
  const id = pick(random, IDS);
  return [
    "/agent/services",
    "/agent/services?filter=Meta.env==prod",
    "/agent/checks",
    "/agent/checks?filter=Status!=passing",
    `/agent/service/${id}`,
    `/agent/health/service/id/${id}`,
    `/agent/health/service/name/${id.slice(0, -1)}`,
    `/agent/health/service/name/${id.slice(0, -1)}?format=text`,
  ];
}

export function randomQuestions(random) {
  const [name, tag, node] = [NAMES, TAGS, [NODE, ...EXTERNAL, "none"]].map((items) => pick(random, items));
  return [
    ...["A", "AAAA", "SRV", "MX"].map((type) => [`${name}.service.consul`, type]),
    [`${tag}.${name}.service.dc1.consul`, "SRV"],
    [`_${name}._tcp.service.consul`, "SRV"],
    [`_${name}._blue.service.consul`, "SRV"],
    [`${name.toUpperCase()}.Service.Consul`, "A"],
    ...["A", "AAAA", "TXT"].map((type) => [`${node}.node.consul`, type]),
  ];
}
