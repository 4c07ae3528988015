import { CoppiceError, quote } from "./errors.ts";

export function badInput(message: string, options?: ErrorOptions): CoppiceError {
  return new CoppiceError("bad_input", message, options);
}

/** `mustBe("--share", "a number", "x")` says `--share must be a number, not "x"`. */
export function mustBe(what: string, expected: string, given: unknown): CoppiceError {
  return badInput(`${what} must be ${expected}, not ${quote(String(given))}`);
}
