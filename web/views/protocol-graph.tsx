import type { VNode } from "preact";
import type { Picture } from "../../src/kit/live/picture.ts";
import type { Plan } from "../../src/kit/live/wire.ts";
import { verticesOf } from "../../src/kit/model/topologies.ts";
import { useValue } from "./hooks.ts";
import type { ViewProps } from "./parts.tsx";

const SIDE = 600;
const MARGIN = 70;
const LARGEST_RADIUS = 34;
const LONGEST_TEXT = 18;

type Point = readonly [number, number];

interface GraphProps extends ViewProps {
  readonly plan: Plan;
  readonly processes: Picture["processes"];
  /** What a click on that process does, if anything. */
  corrupting(id: number): (() => void) | undefined;
}

export function ProtocolGraph({ session: { roster }, plan, processes, corrupting }: GraphProps): VNode {
  useValue(roster.peers);
  useValue(roster.colouring);
  const points = plan.edges.length === plan.hosts.length - 1 ? asTree(plan) : onCircle(plan.hosts.length);
  const closest = Math.min(
    ...points.flatMap(([x, y], i) => points.slice(0, i).map(([u, v]) => Math.hypot(x - u, y - v))),
  );
  const radius = Math.min(LARGEST_RADIUS, closest * 0.36);
  const links = new Map(
    processes.flatMap(({ neighbours }, a) => neighbours.map((b) => [String([a, b].sort()), [a, b]])),
  );
  return (
    <svg viewBox={`0 0 ${SIDE} ${SIDE}`} role="group" aria-label={`The processes of ${plan.name}`}>
      {[...links].filter(([, ends]) => ends.every((id) => id in points)).map(([key, [a, b]]) => (
        <line key={key} x1={points[a][0]} y1={points[a][1]} x2={points[b][0]} y2={points[b][1]} />
      ))}
      {processes.slice(0, points.length).map(({ label, state, canMove }, id) => {
        const [peer, corrupt, shown] = [roster.nameOf(plan.hosts[id]), corrupting(id), cut(label)];
        const description = `p${id} on ${peer}: ${state}${canMove ? ", can move" : ""}`;
        return (
          <g
            key={id}
            class={`process peer-${roster.colourOf(plan.hosts[id])} ${canMove ? "can-move" : ""}`}
            transform={`translate(${points[id].join(" ")})`}
            role={corrupt ? "button" : "img"}
            tabindex={0}
            aria-label={corrupt ? `Corrupt ${description}` : description}
            data-repeats
            onClick={corrupt}
            onKeyDown={(event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), corrupt?.())}
          >
            <title>{description}</title>
            <circle r={radius} />
            <text class="label" font-size={Math.min(0.8 * radius, 3 * radius / shown.length)}>{shown}</text>
            <text class="where" y={radius + 11} font-size={Math.min(12, radius * 0.6)}>
              p{id} {radius > 20 && cut(peer)}
            </text>
          </g>
        );
      })}
    </svg>
  );
}

function cut(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT - 1).toWellFormed()}…` : text;
}

/** Clockwise from the top. */
function onCircle(size: number): Point[] {
  const [centre, radius] = [SIDE / 2, SIDE / 2 - MARGIN];
  return Array.from({ length: size }, (_, id) => {
    const angle = 2 * Math.PI * id / size;
    return [centre + radius * Math.sin(angle), centre - radius * Math.cos(angle)];
  });
}

/** A column for each leaf, and each parent above the middle of its children. */
function asTree({ hosts, edges }: Plan): Point[] {
  const vertices = verticesOf(hosts.length, edges);
  const cells = vertices.map((): Point => [0, 0]);
  let leaves = 0;
  const place = (id: number, depth: number): number => {
    const below = vertices[id].children.map((child) => place(child, depth + 1));
    cells[id] = [below.length > 0 ? (below[0] + below.at(-1)!) / 2 : leaves++, depth];
    return cells[id][0];
  };
  place(0, 0);
  const scale = (value: number, most: number): number =>
    MARGIN + (SIDE - 2 * MARGIN) * (most > 0 ? value / most : 0.5);
  const height = Math.max(...cells.map(([, depth]) => depth));
  return cells.map(([column, depth]) => [scale(column, leaves - 1), scale(depth, height)]);
}
