/** What only a peer that allows chaos, or follows the published rules, has to load. */
export { PUBLISHED_RULES } from "../runtime/published-rules.ts";
export { Chaos } from "./chaos/chaos.ts";
