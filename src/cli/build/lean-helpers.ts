import { all, trimming } from "./trim.ts";

/** Pages use neither translated messages nor the Standard Schema of valibot, and only a few of QuickLRU's methods. */
export const leanHelpers = trimming("lean-helpers", {
  file: /[\\/]valibot[\\/]dist[\\/]index\.mjs$/,
  members: ["reference", "async", "lang", "abortPipeEarly"],
  bodies: {
    ...all("", "getGlobalMessage", "getSchemaMessage", "getSpecificMessage"),
    _standardSchema: "return schema",
  },
}, {
  file: /[\\/]quick-lru[\\/]index\.js$/,
  errors: { message: "invalid size of a cache" },
  members: ["__oldCache", "expiresIn", "resize", "evict", "entriesDescending", "toString"],
});
