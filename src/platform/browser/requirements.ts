import { unsupported } from "../../base/errors.ts";

/** Of all that the library uses, iterator helpers came last to each browser. */
const OLDEST = "Chrome or Edge 122, Firefox 131 or Safari 18.4";

/** Called before any part of the library is loaded that an old browser would stumble over. */
export function requireBrowser(): void {
  if (typeof WebSocket === "undefined") {
    throw unsupported("this is Coppice's browser build; call join once the page runs");
  }
  if (!("toArray" in [].values())) {
    throw unsupported(`this browser is too old; Coppice needs ${OLDEST}, or later`);
  }
}
