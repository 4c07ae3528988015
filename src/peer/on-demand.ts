/** What a tab loads when it is first needed, and any other peer has from the start. */
export * from "./calling.ts";
export * from "./occasional.ts";
