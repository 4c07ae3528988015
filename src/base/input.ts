import * as v from "valibot";
import { badInput } from "./errors.ts";

/** Checks a user's value against a schema. The error names `what` was wrong, and where in it. */
export function parseInput<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
  what: string,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, input);
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  const problem = issue.expected === "never" ? "Unknown field" : issue.message;
  throw badInput(`${what}${path ? `, at ${path}` : ""}: ${problem}`.replace(/\p{Cc}/gu, " ").slice(0, 500));
}
