/** Files, and what importing each must give: on the command line and in the console alike. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { EXPORT_FORMATS, formatRecords } from "../../src/formats/write-records.ts";

export const record = (name, id, endpoint = null, attrs = {}) => ({ name, id, endpoint, attrs });
const at = (name, endpoint, attrs = {}) => record(name, endpoint, endpoint, attrs);
const named = (...names) => names.map((name) => record(name, name));
const json = (value) => JSON.stringify(value);

/** A case has the `error`, or else the `records`, or only their `ids`. Its `remarks` are matched one by one. */
export function assertOutcome(outcome, { error, records, ids, remarks }) {
  if (error) return assert.match(outcome.error ?? "it was imported", error);
  assert.equal(outcome.error, undefined);
  if (ids) assert.deepEqual(outcome.records.map(({ id }) => id), ids);
  else assert.deepEqual(outcome.records, records);
  if (!remarks) return;
  assert.equal(outcome.remarks.length, remarks.length, outcome.remarks.join("\n"));
  remarks.forEach((remark, at) => assert.match(outcome.remarks[at], remark));
}

const TABLE = 'name,endpoint,build no,place\nweb,a:1,007,"Café, 5 €"\ndb,b:2,1.10,\n';
const TABLE_RECORDS = [
  record("web", "a:1", "a:1", { build_no: "007", place: "Café, 5 €" }),
  record("db", "b:2", "b:2", { build_no: "1.10" }),
];
const withDelimiter = (delimiter) => TABLE.replace(/,(?! )/g, delimiter);

const SAME_RECORDS = {
  "plain CSV": TABLE,
  "a byte-order mark": `\ufeff${TABLE}`,
  "UTF-16": Buffer.from(`\ufeff${TABLE}`, "utf16le"),
  "big-endian UTF-16 without a mark": Buffer.from(TABLE, "utf16le").swap16(),
  "Windows-1252": Buffer.from(TABLE.replace("€", "\x80"), "latin1"),
  "CRLF": TABLE.replaceAll("\n", "\r\n"),
  "CR alone": TABLE.replaceAll("\n", "\r"),
  "semicolons": `sep=;\n${withDelimiter(";")}`,
  "tabs": withDelimiter("\t"),
  "spaces around cells": withDelimiter(" , "),
  "loud headings": TABLE.replace(/.*/, " Service Name ,ENDPOINT,Build  No,Place"),
  "titles above the header": `Exported: Monday,,,\nName, place and so on\n\n${TABLE}`,
  "blank rows and comments": `# hosts\n${TABLE.replace("\ndb", '\n,,,\n\n# the "old" one\ndb')}`,
  "a repeated header": TABLE.replace("\ndb", "\n\ufeffname,endpoint,build no,place\ndb"),
  "a row of totals": `${TABLE}Total,,2,\n`,
  "a Markdown fence": `\`\`\`csv\n${TABLE}\`\`\`\n`,
  "JSON": JSON.stringify(TABLE_RECORDS, null, 2),
  "JSON Lines": TABLE_RECORDS.map((each) => JSON.stringify(each)).join("\n"),
  "a lookup's answer": JSON.stringify({ records: TABLE_RECORDS.map((each) => ({ ...each, owner: "p" })) }),
  "JSON kept by hand": `// hosts
    [{"Name": "web", "endpoint": "a:1", "Build No": "007", "place": "Café, 5 €",}, /* old */
     {"name": "db", "endpoint": "b:2", "build_no": 1.10, "place": null},]`,
  "YAML": "- name: web\n  endpoint: a:1\n  attrs: {build_no: 007, place: 'Café, 5 €'}\n" +
    "---\nname: db\nendpoint: b:2\nbuild_no: 1.10\n",
};

const REFUSALS = {
  "an unclosed quote": ['name,note\na,"one\ntwo"\n\n# c\nb,"open\nc,x\n', /^line 6: .*no closing quote/],
  "an unclosed quote with no line end": ['name,note\na,x\nb,"open', /^line 3: .*no closing quote/],
  "an unclosed quote at the end of a long file": [
    `name,note\n${"a,x\n".repeat(3)}${"\n".repeat(300_000)}b,"open\n`,
    /^line 300005: .*no closing quote/,
  ],
  "a cell too many in the last row": ["name,port\na,1\nb,2,3", /^line 3: column 3 holds "3"/],
  "a bad ttl in the last row": ["name,ttl\na,1s\nb,soon\n", /^line 3: ttl must be/],
  "a stray quote in the last row": ['name,note\na,x\nb,5"', /^line 3: .*stray quote/],
  "a stray line among hosts": ["127.0.0.2 a\n127.0.0.3\n", /^line 2: expected a host/],
  "an address that disagrees with its port": [
    json({ Name: "a", Address: "h:1", Port: 2 }),
    /^line 1: the Address "h:1" disagrees with the Port/,
  ],
  "a bad duration in a Consul check": [
    json({ service: { name: "a", check: { ttl: "1s", deregister_critical_service_after: "1ms" } } }),
    /^line 1: a check's deregister_critical_service_after must/,
  ],
  "a bad count in a check beside its service": [
    "service: {name: a}\ncheck: {ServiceID: a, TCP: 'h:1', SuccessBeforePassing: -1}\n",
    /^line 2: check 1, at SuccessBeforePassing: /,
  ],
  "an answer that has only checks": [
    json([{ Node: "n", CheckID: "c", Name: "Disk", Status: "passing", ServiceID: "a", ServiceName: "a" }]),
    /no records; checks left out/,
  ],
  "a cell too many": ["Title\n\nname,port\na,1\nb,2,3\n", /^line 5: column 3 holds "3"/],
  "a repeated heading": ["name,Port,port\na,1,2\n", /^line 1: two columns are headed "port"/],
  "a table with no name column": ["box,kind\na,service\nb,job\n", /^line 1: .*--name-column/],
  "an id used twice": ["name,id\nweb,1\nWEB,1\n", /^line 3: .* on line 2 too/],
  "a bad ttl": ["name,ttl\nweb,10s\ndb,soon\n", /^line 3: ttl must be a duration/],
  "a name that is too long": [`a\n\n${"x".repeat(513)}\n`, /^line 3: .*limit of 512 bytes/],
  "a control character": ["a\nb\x1b[2J\n", /^line 2: .*"b\\u001b\[2J" contains a control/],
  "a missing comma": ['[\n{"name": "a"}\n{"name": "b"}]', /^line 3: invalid JSON: expected a comma/],
  "JSON that is cut short": ['[\n{"name": "a"},\n', /^line 3: .*cut short/],
  "a repeated field": ['{"name": "a",\n"name": "b"}', /^line 2: .*given twice/],
  "endless nesting": ["[".repeat(5000), /nested too deeply/],
  "YAML indented with a tab": ["- name: a\n\tport: 1\n", /^line 2: .*indented with a tab/],
  "YAML that contains itself": ["- name: a\n  attrs: &x {b: *x}\n", /^line 1: .*nested too deeply/],
  "a bad port in a service": [
    "services:\n- name: a\n- name: b\n  port: 70000\n",
    /^line 3: the port "70000"/,
  ],
  "targets with no job": ['[{"targets": ["a:1"]}]', /^line 1: .*--name/],
  "a stray line among services": ["ssh 22/tcp\ntelnet\n", /^line 2: expected a service/],
  "mixed encodings": [
    Buffer.concat([Buffer.from("né\nok\n"), Buffer.from("né\n", "latin1")]),
    /^line 3: .*mixes/,
  ],
  "UTF-32": [Buffer.from("fffe000061000000", "hex"), /UTF-32; save it as UTF-8/],
  "a NUL": ["web\nd\0b\n", /^line 2: .*not a text file/],
  "a workbook": ["PK\x03\x04rest", /save the sheet as CSV/],
  "TOML": ['title = "web"\n', /TOML/],
  "broken HCL": ['service {\n  name = "web\n}\n', /^line 2: invalid HCL/],
  "a bad port in HCL": [
    'services {\n  name = "a"\n}\nservices {\n  name = "b"\n  port = -1\n}\n',
    /^line 5: .*port/,
  ],
  "HCL with a bad escape": ['service { name = "a\\777" }', /invalid HCL/],
  "HCL that was cut short": ['service { name = "a" }\nservice = ', /ends after an =/],
  "HCL that is too deep": [`service {\n  tags = ${"[".repeat(20_000)}`, /invalid HCL/],
  "nothing but comments": ["# empty\n\n", /holds no records/],
};

const TABLES = {
  "keeps rows that start with #, and counts the comments": {
    content:
      '# stock\nTag,Name,Note\n#7,a,x\n\n# the "old" ones\n#REF!,b,"one\n# two"\n# padded,,\n8,c,\n#end',
    records: [
      record("a", "a", null, { tag: "#7", note: "x" }),
      record("b", "b", null, { tag: "#REF!", note: "one\n# two" }),
      record("c", "c", null, { tag: "8" }),
    ],
    remarks: [
      /^comment lines.*: 4 \(the first on line 1\)/,
      /^rows that start with #.*: 2 \(the first on line 3\)/,
    ],
  },
  "reads a header that starts with a lone #": {
    content: "#;Name\n#1;service\n2;b\n",
    records: [record("service", "service", null, { "#": "#1" }), record("b", "b", null, { "#": "2" })],
  },
  "reads a header that is written as a comment": {
    content: "# Made by hand\n# name\thost\na\th\n",
    records: [at("a", "h", { host: "h" })],
  },
  "prefers a plain header to a comment that lists the columns": {
    content: "# name, port and so on\nname,port\na,1\n",
    records: [record("a", "a", null, { port: "1" })],
  },
  "takes no comment above YAML for a header": {
    content: "# name, os\n- {name: a, os: x}\n",
    records: [record("a", "a", null, { os: "x" })],
  },
  "reads decimal commas, and says where it cannot": {
    content: "name;load;ports\na;1,25;\nb;-0,125;\nc;1.234,5;\nd;1,250;\n1,5;;22,80\n",
    records: [
      ...Object.entries({ a: "1.25", b: "-0.125", c: "1234.5", d: "1,250" }).map(([name, load]) =>
        record(name, name, null, { load })
      ),
      record("1,5", "1,5", null, { ports: "22,80" }),
    ],
    remarks: [/^numbers with a decimal comma.*: 3 /, /^cells that stay text.*: 2 \(the first on line 5\)/],
  },
  "says which other numbers a where will not read as they were meant": {
    content: "name;size\na;12.000\nb;12\u00a0000\nc;１２\nd;10.100.100.200\n",
    ids: ["a", "b", "c", "d"],
    remarks: [/^numbers whose point may mark thousands.*: 1 /, /^cells that stay text.*: 2 /],
  },
  "leaves a comma between digits alone where commas delimit": {
    content: 'name,racks\na,"1,2"\n',
    records: [record("a", "a", null, { racks: "1,2" })],
    remarks: [/^cells that stay text/],
  },
  ...Object.fromEntries(
    ["ip", "IP Address", "IP-Address", "IPAddress", "ip_addr", "IPv4", "Private IP", "ansible_host"].map((
      heading,
    ) => [
      `takes the endpoint from ${heading} rather than from the column that gave the name`,
      {
        content: `Host,MAC address,${heading}\na,0a:0b,127.0.0.2\nb,,\n`,
        options: { nameColumn: "host" },
        ids: ["127.0.0.2", "b"],
      },
    ]),
  ),
  "joins a host and a port, and takes the name from any column": {
    content: "App,Host,Port\nweb,::1,80\n",
    options: { nameColumn: "app" },
    records: [at("web", "[::1]:80", { host: "::1", port: "80" })],
  },
  "puts a port into an endpoint only as a plain number": {
    content: 'name,host,port\na,h,80.0\nb,h,080\nc,h,\nd,h,"80, 443"\ne,h,70000\n',
    records: [
      at("a", "h:80", { host: "h", port: "80.0" }),
      at("b", "h:80", { host: "h", port: "080" }),
      at("c", "h", { host: "h" }),
      at("d", "h", { host: "h", port: "80, 443" }),
      at("e", "h", { host: "h", port: "70000" }),
    ],
    remarks: [/^endpoints left without a port.*: 2 \(the first on line 5\)$/],
  },
  "joins no port to what is no host": {
    content: "name,host,port\na,1:2:3,80\n",
    ids: ["1:2:3"],
    remarks: [/^endpoints that are no host/],
  },
  ...Object.fromEntries(
    ["sctp", "dccp"].map((
      protocol,
    ) => [`numbers rows that share a name, whether the last says ${protocol} or not`, {
      content: `Service Name,Protocol\n,tcp\nfoo,tcp\nfoo,"u\ndp"\n,udp\nfoo#2,tcp\nfoo,${protocol}\n`,
      ids: ["foo", "foo#2", "foo#2", "foo#3"],
      remarks: [/^rows skipped for having no name: 2 \(the first on line 2\)$/],
    }]),
  ),
  "numbers around the ids that the file gives": {
    content: "name,id\na,\na,\na,a#2\n",
    ids: ["a", "a#3", "a#2"],
  },
};

const LINES = {
  "keeps wildcards, exceptions, emoji and names that differ only in case": {
    content: "// rules\n*.zz\n!www.zz\nPolish\npolish  # the verb\nc#\n😀\n😁\npolish\n007",
    records: named("*.zz", "!www.zz", "Polish", "polish", "c#", "😀", "😁", "007"),
  },
  "takes a first line that says name for a header": { content: "Name\nweb\n", records: named("web") },
  "takes a first line that says service for a name": {
    content: "service\nname\n",
    records: named("service", "name"),
  },
  "takes every line for a name if told to": {
    content: "Name\nweb\n",
    options: { format: "names" },
    records: named("Name", "web"),
  },
  "recognises Windows-1252 after a long run of ASCII": {
    content: Buffer.from(`${"# padding\n".repeat(20_000)}caf\xe9\n`, "latin1"),
    options: { format: "names" },
    records: named("café"),
  },
  "refuses a name column that a list does not have": {
    content: "a\nb\n",
    options: { nameColumn: "site" },
    error: /no header has the column "site"/,
  },
  "tells services(5) lines apart by port and protocol": {
    content: "# local\nquux\t99/tcp\tq qx\t# The, quux\nquux 99/udp\n",
    records: [
      record("quux", "99/tcp", null, {
        port: "99",
        protocol: "tcp",
        aliases: "q,qx",
        description: "The, quux",
      }),
      record("quux", "99/udp", null, { port: "99", protocol: "udp" }),
    ],
  },
  "reads each name and alias of a hosts file": {
    content: "# mine\n127.0.0.2\tdb.test db # main\n::1\tdb\tservice\nfe80::1%lo0 link\n127.0.0.2 db\n",
    records: [
      at("db.test", "127.0.0.2"),
      at("db", "127.0.0.2"),
      at("db", "::1"),
      at("service", "::1"),
      at("link", "fe80::1%lo0"),
    ],
    remarks: [/^names repeated.*line 5/],
  },
  "takes a list of addresses for names": { content: "127.0.0.2\n::1\n", records: named("127.0.0.2", "::1") },
};

const utf16 = (text) => Buffer.from(text, "utf16le");
const ENCODERS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16LE": utf16,
  "UTF-16LE with a mark": (text) => utf16(`\ufeff${text}`),
  "UTF-16BE": (text) => utf16(text).swap16(),
  "UTF-16BE with a mark": (text) => utf16(`\ufeff${text}`).swap16(),
  "Windows-1252": (text) => Buffer.from(text.replace("€", "\x80").replace("Š", "\x8a"), "latin1"),
};

/** Too little for a detector that goes by the statistics of languages. */
const SPARSE_TEXTS = {
  "two letters": ["db", ["db"]],
  "one short word": ["né\n", ["né"]],
  "a few names": ["Åre\nsmørrebrød\n5€\nŠkoda\n", ["Åre", "smørrebrød", "5€", "Škoda"]],
  "one late accent in a long file": [`web\n${"# padding\n".repeat(30_000)}café\n`, ["web", "café"]],
};

const ENCODINGS = Object.fromEntries(
  Object.entries(ENCODERS).flatMap(([encoding, encode]) =>
    Object.entries(SPARSE_TEXTS).map(([title, [text, names]]) => [
      `reads ${title} in ${encoding}`,
      { content: encode(text), records: named(...names) },
    ])
  ),
);

const CART = { Name: "cart", Port: 81, Token: "sesame", Remarks: "new" };
const TAGGED = { name: "cart", port: 81, tags: ["a", "b"], meta: { Rev: "3" }, checks: [{ ttl: "5s" }] };
const NODE = {
  ID: "0a-1b",
  Node: "n1",
  Address: "127.0.0.2",
  Datacenter: "dc1",
  TaggedAddresses: { lan: "127.0.0.2" },
  Meta: { os: "x" },
};
const SERVICE = {
  ID: "c1",
  Service: "cart",
  Tags: ["a"],
  Address: "",
  Meta: null,
  Port: 81,
  Weights: { Passing: 1 },
  Proxy: {},
  ModifyIndex: 9,
};
const RESULT = {
  Node: "n1",
  CheckID: "up",
  Name: "Up",
  Status: "critical",
  ServiceID: "c1",
  Type: "http",
  Definition: {},
};
const CATALOG_ENTRY = {
  ...NODE,
  ServiceID: "c1",
  ServiceName: "cart",
  ServiceTags: ["a"],
  ServiceAddress: "",
  ServicePort: 81,
};
const cart = (endpoint, id = "c1") => record("cart", id, endpoint, { tags: "a" });
const forms = (title, values, expected) =>
  Object.fromEntries(
    Object.entries(values).map((
      [form, value],
    ) => [`${title} ${form}`, { content: typeof value === "string" ? value : json(value), ...expected }]),
  );

const CONSUL = {
  ...forms("never imports the token of a service with an unknown field,", {
    "wrapped": { service: CART },
    "with a check": { ...CART, Check: {} },
  }, {
    records: [record("cart", "cart", ":81")],
    remarks: [
      /^services whose "token" was not imported: 1 \(line 1\)$/,
      /^services whose "remarks" was not imported: 1 \(line 1\)$/,
    ],
  }),
  "knows a service by a field that only Consul has": {
    content: json({ ...CART, EnableTagOverride: false }),
    records: [record("cart", "cart", ":81")],
    remarks: [
      /^services whose "token" was not imported: 1 \(line 1\)$/,
      /"remarks" was not/,
      /"enabletagoverride" was not/,
    ],
  },
  ...forms("reads a Consul service and its checks from", {
    "an agent's configuration": { service: TAGGED, retry_join: ["x"] },
    "a list": { services: [TAGGED] },
    "HCL":
      `// The cart\nservice {\n  name = "cart"\n  port = 81\n  tags = ["a", "b"]\n  meta { Rev = "3" }\n  check { ttl = "5s" }\n}\n`,
    "an agent's HCL":
      `datacenter = "dc1"\r\n${
        "# note\r\n".repeat(60)
      }services = [{ name = "cart", port = 81, tags = ["a", "b"], meta = { Rev = "3" } }]\r\n` +
      'checks = [\r\n  { service_id = "cart", ttl = "5s" },\r\n]\r\n',
    "the agent API's form": {
      Name: "cart",
      Port: 81,
      Tags: ["a", "b"],
      Meta: { Rev: "3" },
      Check: { TTL: "5s" },
    },
    "a check beside it": { check: { service_id: "cart", ttl: "5s" }, service: { ...TAGGED, checks: [] } },
    "a check that stands apart": [{ checks: [{ ServiceID: "cart", TTL: "5s" }] }, {
      service: { ...TAGGED, checks: [] },
    }],
  }, {
    records: [{
      ...record("cart", "cart", ":81", { Rev: "3", tags: "a,b" }),
      checks: [{ id: "1", ttl: 5000 }],
    }],
    remarks: [],
  }),
  "says which checks have no service to go to": {
    content: json({ service: { name: "a" }, checks: [{ ttl: "5s" }, { service_id: "b", ttl: "5s" }] }),
    records: named("a"),
    remarks: [/^checks left out .*no service_id/, /^checks left out .*the id "b"/],
  },
  "leaves out a script check, and gives the others Consul's timeout": {
    content: json({
      service: {
        name: "a",
        checks: [{ args: ["true"], interval: "1s" }, {
          tcp: "a:1",
          interval: "1m30s",
          deregister_critical_service_after: "720h",
        }],
      },
    }),
    records: [{
      ...record("a", "a"),
      checks: [{ id: "1", tcp: "a:1", interval: 90_000, timeout: 10_000, removeAfter: 720 * 3_600_000 }],
    }],
    remarks: [/script checks are not supported.*: 1 \(line 1\)/],
  },
  "reads a check's counts however they are spelled": {
    content:
      "service: {name: a, check: {ttl: 1s, failures_before_critical: 3.0, success_before_passing: '2'}}",
    records: [{
      ...record("a", "a"),
      checks: [{ id: "1", ttl: 1000, successesBeforePassing: 2, failuresBeforeCritical: 3 }],
    }],
  },
  "gives a plain record's check Coppice's timeout": {
    content: json({ name: "a", checks: [{ tcp: "a:1" }] }),
    records: [{ ...record("a", "a"), checks: [{ id: "1", tcp: "a:1", interval: 10_000, timeout: 5000 }] }],
  },
  ...forms("puts a service on its node's address, in", {
    "/catalog/service": [CATALOG_ENTRY],
    "/catalog/node": { Node: NODE, Services: { c1: SERVICE } },
    "/catalog/node-services": { Node: NODE, Services: [SERVICE] },
    "/catalog/register": { Node: "n1", Address: "127.0.0.2", Service: SERVICE },
    "/health/service": [{ Node: NODE, Service: SERVICE, Checks: [RESULT] }],
  }, { records: [cart("127.0.0.2:81")] }),
  ...forms("reads the answer of", {
    "/agent/services": { c1: SERVICE },
    "/agent/service": SERVICE,
    "/agent/health/service": [{ AggregatedStatus: "passing", Service: SERVICE, Checks: [] }],
  }, { records: [cart(":81")] }),
  "reads the answer of /catalog/services": {
    content: json({ consul: [], cart: ["a"] }),
    records: [...named("consul"), cart(null, "cart")],
  },
  "keeps apart the services that have one id on two nodes": {
    content: json([CATALOG_ENTRY, { ...CATALOG_ENTRY, Node: "n2", ServiceAddress: "127.0.0.9" }]),
    records: [cart("127.0.0.2:81"), cart("127.0.0.9:81", "c1#2")],
  },
  "takes the checks that an answer defines, and says which it does not": {
    content: json({
      Node: NODE,
      Service: { ID: "c1", Service: "cart", Tags: ["a"] },
      Checks: [RESULT, { ...RESULT, CheckID: "port", Definition: { TCP: "h:1" } }],
    }),
    records: [{
      ...cart("127.0.0.2"),
      checks: [{ id: "port", name: "Up", tcp: "h:1", interval: 10_000, timeout: 10_000 }],
    }],
    remarks: [/^checks left out .*only their result, "critical"/],
  },
};

const OBJECTS = {
  "names Prometheus targets by their job, or else by the given name": {
    content: "- targets: [a:1, b:1]\n  labels: {job: node, rack: 07}\n- targets: [c:1]\n",
    options: { name: "other" },
    records: [
      at("node", "a:1", { job: "node", rack: "07" }),
      at("node", "b:1", { job: "node", rack: "07" }),
      at("other", "c:1"),
    ],
  },
  "names Prometheus targets by the chosen label": {
    content: "- targets: [a:1]\n  labels: {job: node, Zone: east}\n",
    options: { nameColumn: "zone" },
    records: [at("east", "a:1", { job: "node", Zone: "east" })],
  },
  "refuses Prometheus targets that lack the chosen label": {
    content: "- targets: [a:1]\n  labels: {job: node}\n",
    options: { nameColumn: "zone" },
    error: /^line 1: .*no "zone" label/,
  },
  "names a record by the chosen attribute": {
    content: json({ endpoint: "a:1", attrs: { zone: "east" } }),
    options: { nameColumn: "zone" },
    records: [at("east", "a:1", { zone: "east" })],
  },
  "names a Consul service by the chosen meta key": {
    content: json({ service: { ...CART, Meta: { zone: "east" } } }),
    options: { nameColumn: "zone" },
    records: [record("east", "cart", ":81", { zone: "east" })],
  },
};

const EXPORTED = [
  record("#a", "=1", "\ufeffb", { load: "2,75", n: 1.5, note: 'é😀 "q"\n# c' }),
  record("Total", "t"),
];

const each = (table, toCase) =>
  Object.fromEntries(Object.entries(table).map(([key, value]) => toCase(key, value)));

export const CASES = {
  ...each(
    SAME_RECORDS,
    (form, content) => [`reads the same records from ${form}`, { content, records: TABLE_RECORDS }],
  ),
  ...each(REFUSALS, (mistake, [content, error]) => [`refuses ${mistake}, and says why`, { content, error }]),
  ...each(
    EXPORT_FORMATS,
    (
      _,
      format,
    ) => [`reads back an export as ${format}`, {
      content: [...formatRecords(EXPORTED, format)].join(""),
      records: EXPORTED,
    }],
  ),
  ...TABLES,
  ...LINES,
  ...ENCODINGS,
  ...CONSUL,
  ...OBJECTS,
};
