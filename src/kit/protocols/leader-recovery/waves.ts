/** Denials, probes and reports all move alike: a process copies the one behind it, which is then deleted from the rear. */
import { type Change, hostsQueryOf } from "./queries.ts";
import type { Turn, Variables } from "./variables.ts";

interface Lane {
  readonly name: `${"left" | "right"}${"Denial" | "Probe" | "Report"}`;
  /** What a hop adds to the address: 1 on a lane that runs left, and -1 on one that runs right. */
  readonly hop: 1 | -1;
  /** The address at which it ends. */
  end(k: number): number;
}

const DENIALS: readonly Lane[] = [
  { name: "leftDenial", hop: 1, end: (k) => 3 * k },
  { name: "rightDenial", hop: -1, end: (k) => -3 * k },
];

/** The search for a lost query on each side: a probe goes out, and a report comes back if it found nothing. */
const SEARCHES = [
  {
    status: "queryLeft",
    empty: "leftEmpty",
    probe: { name: "leftProbe", hop: 1, end: (k) => 6 * k + 1 },
    report: { name: "leftReport", hop: -1, end: () => 0 },
  },
  {
    status: "queryRight",
    empty: "rightEmpty",
    probe: { name: "rightProbe", hop: -1, end: (k) => -6 * k - 1 },
    report: { name: "rightReport", hop: 1, end: () => 0 },
  },
] as const satisfies readonly { status: string; empty: string; probe: Lane; report: Lane }[];

const ahead = ({ event }: Turn, { hop }: Lane): Variables => hop > 0 ? event.left : event.right;
const behind = ({ event }: Turn, { hop }: Lane): Variables => hop > 0 ? event.right : event.left;
const isAtEnd = (p: Turn, lane: Lane): boolean => p.context[lane.name] === lane.end(p.event.parameters.k);

/** A higher address overwrites a lower, so that no lane jams. */
function advance(p: Turn, lane: Lane, isBlocked?: (address: number) => boolean): Change {
  const [own, coming] = [p.context[lane.name], behind(p, lane)[lane.name]];
  if (coming === null || coming === lane.end(p.event.parameters.k)) return null;
  const address = coming + lane.hop;
  return (own === null || own < address) && !isBlocked?.(address) ? { [lane.name]: address } : null;
}

/** Once it has been copied on or is spent. A copy behind it goes first, or that would start the wave again. */
function remove(p: Turn, lane: Lane, isSpent: (address: number) => boolean): Change {
  const own = p.context[lane.name];
  if (own === null || behind(p, lane)[lane.name] === own - lane.hop) return null;
  return ahead(p, lane)[lane.name] === own + lane.hop || isSpent(own) ? { [lane.name]: null } : null;
}

function onEither<T>([left, right]: readonly T[], rule: (p: Turn, side: T) => Change): (p: Turn) => Change {
  return (p) => rule(p, left) ?? rule(p, right);
}

export const advanceDenial = onEither(DENIALS, (p, lane) => advance(p, lane));
export const deleteDenial = onEither(DENIALS, (p, lane) => remove(p, lane, () => isAtEnd(p, lane)));

export const updateEmptyCount = onEither(SEARCHES, (p, { empty, probe }) => {
  const { track1, track2, track3, leftProbe, rightProbe, leftReport, rightReport } = p.context;
  const isEmpty =
    (track1 ?? track2 ?? track3 ?? leftProbe ?? rightProbe ?? leftReport ?? rightReport) === null;
  const count = isEmpty ? Math.min(ahead(p, probe)[empty] + 1, 6 * p.event.parameters.k + 2) : 0;
  return count === p.context[empty] ? null : { [empty]: count };
});

export const initiateProbe = onEither(
  SEARCHES,
  (p, { status, empty, probe }) =>
    p.context.status === status && p.context[empty] === 6 * p.event.parameters.k + 2 &&
      !hostsQueryOf(ahead(p, probe), probe.hop)
      ? { [probe.name]: 0, [empty]: 0 }
      : null,
);

export const advanceProbe = onEither(
  SEARCHES,
  (p, { probe }) => advance(p, probe, (home) => hostsQueryOf(p.context, home)),
);

export const deleteProbe = onEither(
  SEARCHES,
  (p, { probe, report }) =>
    remove(
      p,
      probe,
      (home) =>
        isAtEnd(p, probe) ? p.context[report.name] === home : hostsQueryOf(ahead(p, probe), home + probe.hop),
    ),
);

export const initiateReport = onEither(
  SEARCHES,
  (p, { probe, report }) =>
    isAtEnd(p, probe) && p.context[report.name] === null ? { [report.name]: p.context[probe.name] } : null,
);

export const advanceReport = onEither(SEARCHES, (p, { report }) => advance(p, report));

export const deleteReport = onEither(SEARCHES, (p, { probe, report }) => {
  const isTrailedByProbe = isAtEnd(p, probe) && p.context[probe.name] === p.context[report.name];
  return isTrailedByProbe ? null : remove(p, report, (home) => hostsQueryOf(p.context, home));
});

export const closeReport = onEither(SEARCHES, (p, { report }) => {
  const removal = remove(p, report, () => isAtEnd(p, report));
  return removal && isAtEnd(p, report) ? { ...removal, status: "resting" } : null;
});
