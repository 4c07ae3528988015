export type Cancel = () => void;

/** Time as a peer knows it. */
export interface Clock {
  /** Monotonic milliseconds, from an arbitrary start. */
  now(): number;
  /** The calendar's milliseconds. They may jump, so they time nothing: they only show a suspend, in which `now` stands still. */
  wall(): number;
  after(delayMs: number, task: () => void): Cancel;
  /** Runs the task once waiting input has had its turn. Unlike a timer, it is not throttled in a hidden tab. */
  soon(task: () => void): void;
}
