/** What a tab loads when it is first needed: pools, `fetch` handlers, and a member's extras. */
export { GuestLocator } from "./distance/guest-locator.ts";
export { Extras } from "./extras.ts";
export { serveRequest } from "./pools/handler.ts";
export { Pool } from "./pools/pool.ts";
