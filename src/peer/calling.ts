/** What a tab loads for its first pool, `fetch` handler or order. */
export { GuestLocator } from "./distance/guest-locator.ts";
export { obeyOrders } from "./orders/obey.ts";
export { serveRequest } from "./pools/handler.ts";
export { Pool } from "./pools/pool.ts";
