import { CoppiceError, type ErrorCode, messageOf } from "../base/errors.ts";

/** An error as it crosses between threads, where a cloned one would lose its code. */
export interface Failure {
  readonly message: string;
  readonly code?: ErrorCode;
}

export function failureOf(error: unknown): Failure {
  return { message: messageOf(error), code: error instanceof CoppiceError ? error.code : undefined };
}

export function errorOf({ message, code }: Failure): Error {
  return code ? new CoppiceError(code, message) : new Error(message);
}
