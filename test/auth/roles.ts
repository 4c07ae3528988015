import assert from "node:assert/strict";

/** The invites of the tables' rows. */
export const ROLES = {
  "read": { rights: ["read"] },
  "write": { rights: ["write"] },
  "write:app/": { rights: ["write"], prefixes: ["App/"] },
  "chaos": { rights: ["chaos"] },
  "host": { rights: ["host"] },
  "host+write:app/": { rights: ["host", "write"], prefixes: ["app/"] },
  "host+write+chaos": { rights: ["host", "write", "chaos"] },
};

/** A table with a column for each role, as `{role: {operation: allowed}}`. */
export function readTable(text) {
  const [roles, ...rows] = text.trim().split("\n").map((line) => line.trim().split(/\s{2,}/));
  assert.deepEqual(roles, Object.keys(ROLES));
  return Object.fromEntries(
    roles.map((
      role,
      i,
    ) => [role, Object.fromEntries(rows.map(([name, ...cells]) => [name, cells[i] === "yes"]))]),
  );
}
