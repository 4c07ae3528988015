import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Each folder may import those before it, and itself. */
const LAYERS = [
  "actors",
  "signaling",
  "src/base",
  "src/auth",
  "src/runtime",
  "src/transport",
  "src/overlay",
  "src/registry",
  "src/peer",
  "src/kit",
  "src/formats",
  "src/api",
  "src/platform",
  "src/lab",
  "src/cli",
  "web",
];
/** The same within the registry. The files that stand beside these folders put them together. */
const REGISTRY_ROLES = ["model", "table", "home", "owner", "query", "views", "summary", "verify"];

const REPAIR_CODE = /^(actors\/(?!chaos)|src\/(runtime|transport|overlay|registry)\/)/;
const TOUCHES_THE_WORLD = /^src\/(platform|cli)\//;
/** The HTTP fronts answer in real time, and may tell it. So may whoever signs invites. */
const RUNS_IN_THE_SIMULATOR = /^(actors\/|src\/(?!platform|cli|api|formats|auth\/overlay-key))/;

const files = ["actors", "signaling", "src", "web"].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true }).filter((name) => /\.tsx?$/.test(name)).map((name) => {
    const path = join(folder, name);
    const code = readFileSync(join(ROOT, path), "utf8").replace(/^\s*(\/\*[^]*?\*\/|\/\/.*$)/gm, "");
    const imports = [...code.matchAll(/(?:^(?:import|export|\}).*from |import\()"([^"]+)"/gm)].map((
      [, target],
    ) => target.startsWith(".") ? relative(ROOT, join(ROOT, dirname(path), target)) : target);
    return { path, code, imports };
  })
);
const offences = (isOffence) =>
  files.flatMap(({ path, imports }) =>
    imports.filter((target) => isOffence(path, target)).map((to) => `${path} → ${to}`)
  );
const layerOf = (path) => LAYERS.findIndex((layer) => path.startsWith(`${layer}/`));

/** Each circle once, as the way round it. Imports of types count too. */
function circlesIn(importsOf) {
  const circles = [];
  const done = new Set();
  const follow = (path, way) => {
    if (way.includes(path)) return void circles.push([...way.slice(way.indexOf(path)), path].join(" → "));
    if (done.has(path)) return;
    for (const target of importsOf.get(path) ?? []) follow(target, [...way, path]);
    done.add(path);
  };
  for (const path of importsOf.keys()) follow(path, []);
  return circles;
}

Deno.test("every file is in a layer, and imports only from its own and earlier ones", () => {
  assert.ok(files.length > 100);
  assert.deepEqual(files.map(({ path }) => path).filter((path) => layerOf(path) < 0), []);
  assert.deepEqual(offences((path, target) => layerOf(target) > layerOf(path)), []);
});

Deno.test("the registry's roles import only from earlier ones", () => {
  const roleOf = (path) => {
    const role = REGISTRY_ROLES.findIndex((role) => path.startsWith(`src/registry/${role}/`));
    return role < 0 ? REGISTRY_ROLES.length : role;
  };
  const inRegistry = (path) => path.startsWith("src/registry/");
  assert.deepEqual(
    offences((path, to) => inRegistry(path) && inRegistry(to) && roleOf(to) > roleOf(path)),
    [],
  );
});

Deno.test("no imports go round in a circle", () => {
  assert.deepEqual(circlesIn(new Map([["a", ["b"]], ["b", ["c"]], ["c", ["b"]]])), ["b → c → b"]);
  assert.deepEqual(circlesIn(new Map(files.map(({ path, imports }) => [path, imports]))), []);
});

Deno.test("the tests' folders are the source's", () => {
  const strays = readdirSync(join(ROOT, "test"), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ parentPath, name }) => relative(join(ROOT, "test"), join(parentPath, name)))
    .filter((folder) => !["", "src"].some((top) => existsSync(join(ROOT, top, folder))));
  // Helpers, and tests of peers as processes.
  assert.deepEqual(strays.sort(), ["peer/live", "support"]);
});

Deno.test("repair code sees neither the checker nor the chaos actor", () => {
  assert.deepEqual(
    offences((path, target) => REPAIR_CODE.test(path) && /chaos|inspect|src\/lab/.test(target)),
    [],
  );
  assert.deepEqual(files.find(({ path }) => path === "src/peer/inspect/legitimacy.ts").imports, []);
});

Deno.test("only the platforms and the commands touch Deno and Node", () => {
  const offenders = files.filter(({ path, code, imports }) =>
    // The primitives only name the types of node:crypto, and use it where there is one.
    !TOUCHES_THE_WORLD.test(path) && path !== "src/auth/primitives.ts" &&
    (/\bDeno\./.test(code) || imports.some((target) => target.startsWith("node:")))
  );
  assert.deepEqual(offenders.map(({ path }) => path), []);
});

Deno.test("the core has no clock or randomness but what it is given", () => {
  const ambient = /\b(Date\b(?!\.prototype)|performance\.now|set(Timeout|Interval)\(|Math\.random)/;
  const offenders = files.filter(({ path, code }) => RUNS_IN_THE_SIMULATOR.test(path) && ambient.test(code));
  assert.deepEqual(offenders.map(({ path }) => path), []);
});
