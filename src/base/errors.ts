/** Programs may depend on these. */
export type ErrorCode =
  | "aborted"
  | "bad_data_folder"
  | "bad_input"
  | "chaos_not_allowed"
  | "closed"
  | "data_folder_in_use"
  | "forbidden"
  | "id_in_use"
  | "incompatible_version"
  | "internal"
  | "limit_exceeded"
  | "no_host"
  | "not_found"
  | "port_in_use"
  | "rate_limited"
  | "signaling_unreachable"
  | "storage_failed"
  | "timeout"
  | "unauthorized"
  | "unreachable"
  | "unsupported";

/** Every failure that Coppice reports. The message names the cause and, where there is one, the way out. */
export class CoppiceError extends Error {
  override readonly name = "CoppiceError";

  constructor(readonly code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
  }
}

const withCode = (code: ErrorCode) => (message: string, options?: ErrorOptions): CoppiceError =>
  new CoppiceError(code, message, options);

export const badInput = withCode("bad_input");
export const forbidden = withCode("forbidden");
export const limitExceeded = withCode("limit_exceeded");
export const notFound = withCode("not_found");
export const timedOut = withCode("timeout");
export const unauthorized = withCode("unauthorized");
export const unreachable = withCode("unreachable");
export const unsupported = withCode("unsupported");

/** `mustBe("--share", "a number", "x")` says `--share must be a number, not "x"`. */
export function mustBe(what: string, expected: string, given: unknown): CoppiceError {
  return badInput(`${what} must be ${expected}, not ${quote(String(given))}`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Quotes users' text for a message: escaped, so that it cannot drive a terminal, and cut short. */
export function quote(text: string): string {
  const shown = JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
  return shown.replace(/\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
