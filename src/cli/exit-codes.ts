import { CoppiceError, type ErrorCode } from "../base/errors.ts";

/** A command that has an answer to print as well as a failure to report sets `Deno.exitCode` to one of these. */
export const EXIT = {
  ok: 0,
  /** Nothing was found, or a check failed. */
  failed: 1,
  usage: 2,
  /** The peer is unreachable, or its answer is incomplete. */
  unavailable: 3,
} as const;

const EXIT_BY_CODE: Partial<Record<ErrorCode, number>> = {
  bad_data_folder: EXIT.usage,
  bad_input: EXIT.usage,
  chaos_not_allowed: EXIT.usage,
  data_folder_in_use: EXIT.usage,
  forbidden: EXIT.usage,
  id_in_use: EXIT.usage,
  limit_exceeded: EXIT.usage,
  port_in_use: EXIT.usage,
  unauthorized: EXIT.usage,
  unsupported: EXIT.usage,
  closed: EXIT.unavailable,
  incompatible_version: EXIT.unavailable,
  no_host: EXIT.unavailable,
  rate_limited: EXIT.unavailable,
  signaling_unreachable: EXIT.unavailable,
  timeout: EXIT.unavailable,
  unreachable: EXIT.unavailable,
};

export function exitCodeOf(error: unknown): number {
  return (error instanceof CoppiceError && EXIT_BY_CODE[error.code]) || EXIT.failed;
}
