import { errorResponse } from "../../api/errors.ts";
import { CoppiceError, type ErrorCode, unreachable } from "../../base/errors.ts";

/** Turns a failure into the API's error. One that crossed a binding has kept its fields, but not its class. */
export async function answering(work: () => Response | Promise<Response>): Promise<Response> {
  try {
    return await work();
  } catch (error) {
    const { name, code, message, retryable } = error as Error & { code: ErrorCode; retryable?: boolean };
    if (name === "CoppiceError") return errorResponse(new CoppiceError(code, message));
    if (retryable) {
      return errorResponse(unreachable("the object is restarting; try again"));
    }
    throw error;
  }
}
