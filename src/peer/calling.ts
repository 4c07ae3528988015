/** What a tab loads for its first pool or `fetch` handler. */
export { GuestLocator } from "./distance/guest-locator.ts";
export { serveRequest } from "./pools/handler.ts";
export { Pool } from "./pools/pool.ts";
