import type { Spread } from "./spread.ts";

/** A whole number that an experiment can be given, as `--NAME N`. */
export interface Parameter {
  readonly description: string;
  readonly default: number;
  readonly least: number;
  readonly most: number;
}

/** What one run of an experiment is given. The same seeds and parameters give the same tables. */
export interface Run<Name extends string = string> {
  readonly seeds: readonly number[];
  readonly parameters: Readonly<Record<Name, number>>;
  /** Says what is being worked on, for whoever is waiting. */
  progress(message: string): void;
}

/** Null stands for a figure that could not be had. */
export type Value = string | number | Spread | null;

export interface Table<Row extends Record<keyof Row, Value> = Record<string, Value>> {
  readonly title: string;
  /** The heading of each field of a row, in the order of printing. */
  readonly columns: Readonly<Record<keyof Row, string>>;
  readonly rows: readonly Row[];
}

/** What `coppice sim NAME` runs. */
export interface Experiment<Name extends string = string> {
  readonly name: string;
  /** One line, for the help. */
  readonly description: string;
  /** How many seeds it runs unless told. */
  readonly seeds: number;
  /** Each name is one lower-case word. */
  readonly parameters: Readonly<Record<Name, Parameter>>;
  run(run: Run<Name>): Promise<readonly Table[]>;
}
