/** What the process around a peer knows and can do. A peer in a Worker or in a program has none of it. */
export interface Host {
  /** How long before a token or a certificate expires the warning starts. */
  readonly warnBeforeMs?: number;
  facts?(): HostFacts;
  /** Copies the store to a file in the data folder, and gives that file's path. */
  snapshot?(id: string): string;
  /** Withdraws every record, leaves the overlay and ends the process. Gives the number of records. */
  leave?(): Promise<number>;
}

export interface HostFacts {
  /** Milliseconds since 1970. */
  readonly certificateExpiresAt?: number;
  /** That of the data folder. */
  readonly disk?: { readonly freeBytes: number; readonly sizeBytes: number };
  /** What is wrong with the services folder and its files. */
  readonly serviceFaults?: readonly string[];
  /** What the last reload could not load. */
  readonly reloadFaults?: readonly string[];
}
