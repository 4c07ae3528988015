/** What a filter may select on each route. Fields that Coppice never fills are here too, and are empty. */

export type Selectors =
  | "text"
  | "number"
  | "boolean"
  | { readonly list: Selectors }
  | { readonly map: Selectors }
  | { readonly fields: Readonly<Record<string, Selectors>> };

const texts = (...names: string[]) => Object.fromEntries(names.map((name) => [name, "text" as const]));
const TAGS = { list: "text" } as const;
const META = { map: "text" } as const;

const NODE_FIELDS = { ...texts("ID", "Node", "Address", "Datacenter"), TaggedAddresses: META };
const SERVICE_FIELDS = {
  ...texts("ID", "Kind", "Address"),
  Port: "number",
  Tags: TAGS,
  Meta: META,
  TaggedAddresses: { map: { fields: { Address: "text", Port: "number" } } },
  Weights: { fields: { Passing: "number", Warning: "number" } },
  EnableTagOverride: "boolean",
  Connect: { fields: { Native: "boolean" } },
  Proxy: {
    fields: {
      ...texts("DestinationServiceID", "DestinationServiceName", "LocalServiceAddress", "Mode"),
      LocalServicePort: "number",
    },
  },
} satisfies Record<string, Selectors>;

export const NODE: Selectors = { fields: { ...NODE_FIELDS, Meta: META } };
export const SERVICE: Selectors = { fields: { ...SERVICE_FIELDS, ...texts("Service", "Datacenter") } };
export const CHECK: Selectors = {
  fields: {
    ...texts("Node", "CheckID", "Name", "Status", "Notes", "Output", "ServiceID", "ServiceName", "Type"),
    ServiceTags: TAGS,
  },
};
export const CATALOG_ENTRY: Selectors = {
  fields: {
    ...NODE_FIELDS,
    NodeMeta: META,
    ServiceName: "text",
    ...Object.fromEntries(Object.entries(SERVICE_FIELDS).map(([name, field]) => [`Service${name}`, field])),
  },
};
export const HEALTH_ENTRY: Selectors = { fields: { Node: NODE, Service: SERVICE, Checks: { list: CHECK } } };
export const MEMBER: Selectors = {
  fields: { ...texts("Name", "Addr"), Port: "number", Status: "number", Tags: META },
};
