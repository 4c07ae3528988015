import { CoppiceError, type ErrorCode } from "../base/errors.ts";

/** Something wrong with a file as a whole, or with a record whose line the caller adds. */
export function problem(cause: string, code: ErrorCode = "bad_input"): CoppiceError {
  return new CoppiceError(code, cause);
}

export function problemAt(line: number, cause: string, code?: ErrorCode): CoppiceError {
  return problem(`line ${line}: ${cause}`, code);
}

/** Runs `read`, and adds the line to whatever it finds wrong. */
export function atLine<Result>(line: number, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof CoppiceError ? problemAt(line, error.message, error.code) : error;
  }
}
