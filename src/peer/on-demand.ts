/** What a tab loads when it is first needed: pools, `fetch` handlers, `count`, `orderBy` and `near`. */
export { GuestLocator } from "./distance/guest-locator.ts";
export { serveRequest } from "./pools/handler.ts";
export { Pool } from "./pools/pool.ts";
export { Queries } from "./queries.ts";
