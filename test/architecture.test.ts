import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Each folder may import those before it, and itself. */
const LAYERS = [
  "actors",
  "signaling",
  "src/ports",
  "src/base",
  "src/trust",
  "src/runtime",
  "src/transport",
  "src/overlay",
  "src/(registry|verify)",
];
const REPAIR_CODE = /^(actors\/(?!chaos)|src\/(runtime|transport|overlay|registry|verify)\/)/;
const TOUCHES_THE_WORLD = /^src\/(platform|cli|build)\//;
/** The HTTP fronts answer in real time, and may tell it. So may whoever signs invites. */
const RUNS_IN_THE_SIMULATOR = /^(actors\/|src\/(?!platform|cli|build|api|import|dns|trust\/overlay-key))/;

const files = ["actors", "signaling", "src"].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true }).filter((name) => name.endsWith(".ts")).map((name) => {
    const path = join(folder, name);
    const code = readFileSync(join(ROOT, path), "utf8").replace(/\/\*[^]*?\*\/|^\s*\/\/.*$/gm, "");
    const imports = [...code.matchAll(/(?:from |import\()"([^"]+)"/g)].map(([, target]) =>
      target.startsWith(".") ? relative(ROOT, join(ROOT, dirname(path), target)) : target
    );
    return { path, code, imports };
  })
);
const offences = (isOffence) =>
  files.flatMap(({ path, imports }) =>
    imports.filter((target) => isOffence(path, target)).map((to) => `${path} → ${to}`)
  );

Deno.test("the core's layers import only downwards", () => {
  const layerOf = (path) => LAYERS.findIndex((layer) => RegExp(`^${layer}/`).test(path));
  assert.ok(files.length > 100);
  assert.deepEqual(
    offences((path, target) =>
      layerOf(path) >= 0 && /^(src|actors|signaling)\//.test(target) &&
      (layerOf(target) < 0 || layerOf(target) > layerOf(path))
    ),
    [],
  );
});

Deno.test("repair code sees neither the checker nor the chaos actor", () => {
  assert.deepEqual(
    offences((path, target) => REPAIR_CODE.test(path) && /chaos|inspect|src\/sim/.test(target)),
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
  const ambient = /\b(Date\b|performance\.now|set(Timeout|Interval)\(|Math\.random)/;
  const offenders = files.filter(({ path, code }) => RUNS_IN_THE_SIMULATOR.test(path) && ambient.test(code));
  assert.deepEqual(offenders.map(({ path }) => path), []);
});
