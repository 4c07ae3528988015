import { type Definition, fields, oneOf, range, type Step, type Vertex } from "../../authoring.ts";

/** So many places to the right, or below zero to the left. */
export type Address = number | null;

export interface Query {
  readonly home: number;
  readonly candidate: number;
  readonly votes: number;
  /** No copy trails it, so it may move on. */
  readonly isSole: boolean;
}

export interface Variables {
  readonly vote: Address;
  readonly rumor: Address;
  readonly leftDenial: Address;
  readonly rightDenial: Address;
  /** A query goes left on the first, right on the second, where it counts, and home on the third. */
  readonly track1: Query | null;
  readonly track2: Query | null;
  readonly track3: Query | null;
  readonly status: "resting" | "requesting" | "queryLeft" | "queryRight" | "returned";
  /** Of two neighbours, the left one holds their resource while their flags are equal. */
  readonly leftFlag: boolean;
  readonly rightFlag: boolean;
  /** Each is the address of the home that it serves. */
  readonly leftProbe: Address;
  readonly rightProbe: Address;
  readonly leftReport: Address;
  readonly rightReport: Address;
  /** How many processes in a row, from this one on, have no query, probe or report. */
  readonly leftEmpty: number;
  readonly rightEmpty: number;
}

export interface Parameters {
  /** The most faults. */
  readonly k: number;
}

export interface Turn {
  readonly context: Variables;
  readonly event: Step<Variables, Parameters>;
}

export const variables: Definition<Variables, Parameters>["variables"] = (_, { k }) => {
  const within = (reach: number) => range(-reach, reach + 1);
  const candidate = oneOf([null], within(3 * k));
  const query = oneOf(
    [null],
    fields<Query>({
      home: within(6 * k + 1),
      candidate: within(3 * k + 1),
      votes: range(6 * k + 2),
      isSole: [false, true],
    }),
  );
  const [fromRight, fromLeft] = [oneOf([null], range(6 * k + 2)), oneOf([null], range(-6 * k - 1, 1))];
  return {
    vote: candidate,
    rumor: candidate,
    leftDenial: candidate,
    rightDenial: candidate,
    track1: query,
    track2: query,
    track3: query,
    status: ["resting", "requesting", "queryLeft", "queryRight", "returned"],
    leftFlag: [false, true],
    rightFlag: [false, true],
    leftProbe: fromRight,
    rightProbe: fromLeft,
    leftReport: fromRight,
    rightReport: fromLeft,
    leftEmpty: range(6 * k + 3),
    rightEmpty: range(6 * k + 3),
  };
};

/** A process when all is well and process 0 leads. No rule knows an id or the size. */
export function atRest({ id }: Vertex, { k, size }: Parameters & { size: number }): Variables {
  const vote = [0 - id, size - id].find((address) => Math.abs(address) <= 3 * k) ?? null;
  return {
    vote,
    rumor: vote,
    leftDenial: null,
    rightDenial: null,
    track1: null,
    track2: null,
    track3: null,
    status: "resting",
    leftFlag: false,
    rightFlag: false,
    leftProbe: null,
    rightProbe: null,
    leftReport: null,
    rightReport: null,
    leftEmpty: 6 * k + 2,
    rightEmpty: 6 * k + 2,
  };
}
