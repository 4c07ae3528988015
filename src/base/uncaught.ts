/** Reports the error as the platform does one from an event listener. `reportError` would too, but Node 20 lacks it. */
export function reportUncaught(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}

/** For a function whose failure must not stop its caller: what it throws is reported as uncaught. */
export function isolated<Args extends unknown[]>(callback: (...args: Args) => void): (...args: Args) => void {
  return (...args) => {
    try {
      callback(...args);
    } catch (error) {
      reportUncaught(error);
    }
  };
}
