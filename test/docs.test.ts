/** README.md and docs/ point only at things that exist. */
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const ROOT = join(import.meta.dirname, "..");
const MANUAL = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
const PAGES = ["README.md", ...MANUAL.map((name) => `docs/${name}`)];

const read = (page) => readFileSync(join(ROOT, page), "utf8");
const proseOf = (page) => read(page).replace(/^ *```[^]*?^ *```/gm, "");

/** The targets of its links and images, but for those with a scheme. */
function linksOf(page) {
  const links = proseOf(page).replace(/`[^`]*`/g, "").matchAll(/\]\(([^)\s]+)[^)]*\)|^\[.+\]: +(\S+)/gm);
  return [...links].map(([, inline, defined]) => inline ?? defined).filter((link) => !/^\w+:/.test(link));
}

/** As GitHub makes them: a heading that comes again is numbered. */
function anchorsOf(page) {
  const anchors = [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-")
  );
  return anchors.map((anchor, i) => {
    const before = anchors.slice(0, i).filter((other) => other === anchor).length;
    return before === 0 ? anchor : `${anchor}-${before}`;
  });
}

/** Fails with every page's faults at once. */
function assertNone(faultsOf) {
  assert.deepEqual(PAGES.flatMap((page) => faultsOf(page).map((fault) => `${page}: ${fault}`)), []);
}

Deno.test("every relative link and anchor resolves", () => {
  assertNone((page) =>
    linksOf(page).filter((link) => {
      const [path, anchor] = link.split("#");
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    })
  );
});

Deno.test("every path of the repository that a page names exists", () => {
  // Of a pattern such as test/**/*.data.ts, this takes the folders before the star.
  const PATH = /(?<![\w./-])(?:src|test|actors|scripts|examples|interop)\/(?:[\w./-]*[\w/])?(?![\w.-]*\*)/g;
  assertNone((page) =>
    [...read(page).matchAll(PATH)].map(([path]) => path.replace(/\/[A-Z]+$/, "")).filter((path) =>
      !existsSync(join(ROOT, path))
    )
  );
});

Deno.test("docs/README.md lists every page", () => {
  const listed = linksOf("docs/README.md");
  assert.deepEqual(MANUAL.filter((name) => name !== "README.md" && !listed.includes(name)), []);
});
