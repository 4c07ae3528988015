/** Paths into a scenario, such as `faults.0.share`. */
import { quote } from "../../base/errors.ts";
import { count } from "../../base/wording.ts";
import { problem } from "../../formats/problems.ts";
import { isMapping } from "../scenarios/scenario.ts";
import type { Path } from "../scenarios/source.ts";

export function parsePath(text: string): Path {
  return text.split(".").map((key) => /^\d+$/.test(key) ? Number(key) : key);
}

export function startsWith(path: Path, start: Path): boolean {
  return start.every((key, i) => key === path[i]);
}

export function valueAt(settings: unknown, path: Path): unknown {
  return path.reduce(
    (value, key) => (value as Record<string, unknown> | undefined)?.[key as string],
    settings,
  );
}

/** A copy. Mappings that are missing on the way are made, but a list does not grow. */
export function withValue(settings: unknown, path: Path, value: unknown, depth = 0): unknown {
  if (depth === path.length) return value;
  const key = path[depth];
  const holder = quote(path.slice(0, depth).join("."));
  if (typeof key === "number") {
    // One item may stand without its list.
    const items: unknown[] = [settings ?? []].flat();
    if (key < items.length) return items.with(key, withValue(items[key], path, value, depth + 1));
    throw problem(`${holder} has ${count(items.length, "item")}, and the first is number 0`);
  }
  if (Array.isArray(settings)) throw problem(`${holder} is a list, so a number must follow it, such as 0`);
  const mapping = settings ?? {};
  if (!isMapping(mapping)) throw problem(`${holder} has no settings inside it`);
  return { ...mapping, [key as string]: withValue(mapping[key as string], path, value, depth + 1) };
}

/** Each setting that is not the same in both, as text. */
export function differences(before: unknown, after: unknown, path: Path = []): string[] {
  if (typeof before === "object" && typeof after === "object" && before && after) {
    const keys = new Set([...Object.keys(before), ...Object.keys(after)]);
    return [...keys].flatMap((key) =>
      differences(valueAt(before, [key]), valueAt(after, [key]), [...path, key])
    );
  }
  return before === after ? [] : [`${path.join(".")}: ${textOf(before)} → ${textOf(after)}`];
}

export function textOf(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value) ?? "not set";
}
