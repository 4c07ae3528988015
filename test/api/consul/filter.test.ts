/** What filters mean is compared with Consul in interop/. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { compileFilter } from "../../../src/api/consul/filter/filter.ts";
import { SERVICE } from "../../../src/api/consul/filter/selectors.ts";

const SERVICES = [
  { ID: "a", Port: 80, Tags: ["x y"], Meta: { "a.b": 'say "é"\n', long: "a".repeat(8000) + "!" } },
  { ID: "not", Port: 0, Tags: [], Meta: {} },
];
const idsBy = async (filter, services = SERVICES) =>
  (await compileFilter(filter, SERVICE))(services).map(({ ID }) => ID).join();

Deno.test("a filter takes users' text as text", async () => {
  const expected = {
    'Meta["a.b"] == "say \\"\\u00e9\\"\\n"': "a",
    "`x y` in Tags": "a",
    'ID == "not"': "not",
    "constructor in Meta or Meta.toString is not empty": "",
    'Meta.long matches "(?i)^A+!$"': "a",
    "Meta.long not matches `a`": "not",
    // JavaScript's own engine would never finish this.
    "Meta.long matches `^(a+)+$`": "",
  };
  for (const [filter, ids] of Object.entries(expected)) assert.equal(await idsBy(filter), ids, filter);
});

Deno.test("a filter that is malformed, too deep or too costly is refused with its cause", async () => {
  const refused = [
    ["ID ==", /expected a value at its end/],
    ["ID = a", /cannot read "= a"/],
    ['ID == "a', /cannot read/],
    ["ID == a b", /"and" or "or" at "b", character 9/],
    ['ID matches "\\d"', /backticks/],
    ["ID matches `(`", /missing closing/],
    ["constructor == a", /no selector "constructor"/],
    ["Tags == a", /"Tags" cannot be tested/],
    ["Port == http", /whole number/],
    [`${"(".repeat(2000)}ID == a`, /32 deep/],
    [`${"not ".repeat(1000)}ID == a`, /32 deep/],
    [Array(65).fill("ID == a").join(" or "), /64 comparisons/],
    [`ID == "${"a".repeat(5000)}"`, /4096 characters/],
    [`ID matches "${"a".repeat(300)}"`, /256 characters/],
    [`ID matches "${"a{1000}".repeat(3)}"`, /too costly/],
    ["Meta.long matches `a{900}b`", /too costly/],
    ["ID matches `(?i)[B-\u{1e942}]`", /too costly/],
    [`ID matches "(?:${".".repeat(240)}){1000}"`, /too costly/],
  ];
  for (const [filter, message] of refused) {
    await assert.rejects(idsBy(filter), { code: "bad_input", message });
  }
});

Deno.test("a plain pattern is not too costly for any number of services", async () => {
  const services = Array.from({ length: 20_000 }, (_, at) => ({ ID: `service-number-${at}` }));
  assert.equal(
    await idsBy("ID matches `^service-[a-z]+-1999[89]$`", services),
    "service-number-19998,service-number-19999",
  );
});

Deno.test("any jumble of a filter's words is either applied or refused", async () => {
  const word = fc.constantFrom(
    ...'ID Port Tags Meta Weights . [ ] ( ) == != is empty not in contains matches and or "a" 1 a'.split(" "),
  );
  const property = fc.asyncProperty(fc.array(word, { minLength: 1, maxLength: 7 }), async (words) => {
    await idsBy(words.join(" ")).catch(({ code }) => assert.equal(code, "bad_input"));
  });
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});
