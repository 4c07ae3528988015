import { Cell } from "../model/cell.ts";
import type { Frame } from "../model/frame.ts";
import { followGestures } from "./gestures.ts";
import { letterBranches, letterRim } from "./lettering.ts";
import { GLOW_MS, type Mark, paintTree } from "./paint.ts";
import { type Palette, paletteOf } from "./palette.ts";
import { boundedView, carriedOver, Projection, type View, WHOLE } from "./projection.ts";
import type { Route } from "./route.ts";
import { Scene } from "./scene.ts";
import type { Place } from "./skeleton.ts";

const REACH_PIXELS = 18;
/** How quickly the view closes in on where it is going. */
const EASE_MS = 70;

/** The tree on a canvas. It draws only while something moves. */
export class TreeCanvas {
  readonly hovered = new Cell<Mark | null>(null);

  readonly #lifetime = new AbortController();
  #palette: Palette | null = null;
  #scene: Scene | null = null;
  #route: Route | null = null;
  #view = WHOLE;
  #target = WHOLE;
  #marks: Mark[] = [];
  #requestedAt: number | null = null;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly selected: Cell<string | null>,
    private readonly colourOf: (peer: string) => number,
  ) {
    const { signal } = this.#lifetime;
    followGestures(canvas, {
      zoom: (factor, turn) => this.zoom(factor, turn),
      turn: (by) => {
        const { from, span } = this.#target;
        this.#view = this.#aim(from + span * (0.5 - by), span);
      },
      hover: (x, y) => this.hovered.set(this.#markNear(x, y)),
      tap: (x, y) => selected.set(this.#markNear(x, y)?.place.label ?? null),
      doubleTap: (x, y) => this.zoomTo(this.#markNear(x, y)?.place),
    }, signal);

    const restyle = (): void => {
      this.#palette = null;
      this.redraw();
    };
    const [resizes, themes] = [new ResizeObserver(restyle), new MutationObserver(restyle)];
    resizes.observe(canvas);
    themes.observe(document.documentElement, { attributes: true });
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", restyle, { signal });
    const unsubscribe = selected.subscribe(() => this.#revealSelected());
    signal.onabort = () => (resizes.disconnect(), themes.disconnect(), unsubscribe());
  }

  show(frame: Frame | null): void {
    const before = this.#scene?.skeleton;
    this.#scene = frame && new Scene(frame, this.#scene);
    if (before && frame && frame.skeleton !== before) {
      const isStill = this.#view === this.#target;
      this.#target = carriedOver(this.#target, before, frame.skeleton);
      this.#view = isStill ? this.#target : carriedOver(this.#view, before, frame.skeleton);
    }
    this.redraw();
  }

  showRoute(route: Route | null): void {
    this.#route = route;
    this.redraw();
  }

  zoom(factor: number, turn = 0.5): void {
    const { from, span } = this.#target;
    const next = boundedView(0, span / factor, this.#keyCount).span;
    this.#aim(from + turn * (span - next) + next / 2, next);
  }

  /** To some keys, with a few of their neighbours; without any, to the whole tree. */
  zoomTo(keys?: Pick<Place, "first" | "end">): void {
    const { first, end } = keys ?? { first: 0, end: this.#keyCount };
    this.#aim((first + end) / 2 / this.#keyCount, (1.2 * (end - first) + 24) / this.#keyCount);
  }

  close(): void {
    this.#lifetime.abort();
  }

  get #keyCount(): number {
    return this.#scene?.skeleton.keys.length || 1;
  }

  get #selectedPlace(): Place | undefined {
    const label = this.selected.get();
    return label === null ? undefined : this.#scene?.skeleton.at(label);
  }

  #aim(centre: number, span: number): View {
    this.#target = boundedView(centre, span, this.#keyCount);
    this.hovered.set(null);
    this.redraw();
    return this.#target;
  }

  #revealSelected(): void {
    const place = this.#selectedPlace;
    if (place && !new Projection(this.#scene!.skeleton, this.#target, 1).shows(place)) {
      this.#aim((place.first + place.end) / 2 / this.#keyCount, this.#target.span);
    }
    this.redraw();
  }

  #markNear(x: number, y: number): Mark | null {
    let [nearest, least] = [null as Mark | null, REACH_PIXELS];
    for (const mark of this.#marks) {
      const distance = Math.hypot(mark.point.x - x, mark.point.y - y);
      if (distance <= least) [nearest, least] = [mark, distance];
    }
    return nearest;
  }

  redraw(): void {
    if (this.#requestedAt !== null) return;
    const requestedAt = this.#requestedAt = performance.now();
    requestAnimationFrame(() => {
      this.#requestedAt = null;
      const now = performance.now();
      this.#ease(now - requestedAt);
      this.#draw(now);
      const isGlowing = now - (this.#scene?.conditions[0].healedBelowAt ?? -Infinity) < GLOW_MS;
      if (isGlowing || this.#view !== this.#target) this.redraw();
    });
  }

  #ease(elapsedMs: number): void {
    const [view, target] = [this.#view, this.#target];
    const left = Math.exp(-Math.max(elapsedMs, 16) / EASE_MS);
    const from = target.from + (view.from - target.from) * left;
    const span = target.span + (view.span - target.span) * left;
    const isThere = Math.abs(from - target.from) + Math.abs(span - target.span) < target.span / 500;
    this.#view = isThere || matchMedia("(prefers-reduced-motion)").matches ? target : { from, span };
  }

  #draw(now: number): void {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const context = clearedContext(this.canvas);
    const scene = this.#scene;
    this.#marks = [];
    if (!scene || scene.skeleton.keys.length === 0 || Math.min(width, height) < 100) return;

    const half = Math.min(width, height) / 2;
    const margin = Math.max(68, half * (scene.skeleton.keys.length < 100 ? 0.36 : 0.26));
    const picture = {
      scene,
      projection: new Projection(scene.skeleton, this.#view, half - margin),
      palette: this.#palette ??= paletteOf(this.canvas),
      colourOf: this.colourOf,
      route: this.#route,
      selected: this.#selectedPlace,
      now,
    };
    this.#marks = paintTree(context, picture);
    letterRim(context, picture, margin);
    letterBranches(context, picture, this.#marks);
  }
}

/** Measures in CSS pixels, from the centre. */
function clearedContext(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const scale = Math.min(devicePixelRatio, 2);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * scale));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d")!;
  context.reset();
  context.setTransform(scale, 0, 0, scale, width / 2, height / 2);
  context.textBaseline = "middle";
  return context;
}
