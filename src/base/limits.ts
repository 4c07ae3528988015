const KiB = 1024;
const MiB = 1024 * KiB;

export const LIMITS = {
  nameBytes: 512,
  recordBytes: 8 * KiB,
  attributes: 64,
  weight: 65_535,
  zoneCharacters: 64,
  lingerMs: 30 * 24 * 60 * 60 * 1000,
  httpBodyBytes: 16 * MiB,
  importBytes: 256 * MiB,
  defaultPage: 1_000,
  largestPage: 10_000,
  /** In one count. */
  groups: 10_000,
  frameBytes: MiB,
  /** A frame, and the envelope that the relay puts around it. */
  socketMessageBytes: MiB + 4 * KiB,
  /** Until a link's other end has proved itself. */
  greetingFrameBytes: 32 * KiB,
  handshakeMs: 10_000,
  /** For one peer, with its guests' and those that are still in their handshake. */
  links: 2_500,
  linksInHandshake: 500,
  recordsPerOwner: 1_000_000,
  /** Open on one peer, its guests' included. */
  watches: 10_000,
  revocations: 4_096,
} as const;

/** Counted in nodes and records, not in time, so that simulations replay. */
export const SWEEP_WORK_PER_PERIOD = 1_000;
