import { useEffect, useReducer, useState } from "preact/hooks";
import { explain } from "../format.ts";
import type { Readable } from "../model/cell.ts";

export function useValue<Value>(cell: Readable<Value>): Value {
  const [, changed] = useReducer((renders: number, _: unknown) => renders + 1, 0);
  useEffect(() => cell.subscribe(changed), [cell]);
  return cell.get();
}

export interface Task {
  readonly isBusy: boolean;
  readonly error: string | null;
  /** Does nothing while an earlier run lasts. */
  run(work: () => unknown): Promise<void>;
}

/** Something that the user starts, and that may fail. */
export function useTask(onError?: (error: string) => void): Task {
  const [state, setState] = useState<Omit<Task, "run">>({ isBusy: false, error: null });
  async function run(work: () => unknown): Promise<void> {
    if (state.isBusy) return;
    setState({ isBusy: true, error: null });
    try {
      await work();
      setState({ isBusy: false, error: null });
    } catch (error) {
      setState({ isBusy: false, error: explain(error) });
      onError?.(explain(error));
    }
  }
  return { ...state, run };
}

/** Listens on the whole page for as long as the view is there. */
export function usePageEvent<Type extends keyof DocumentEventMap>(
  type: Type,
  listener: (event: DocumentEventMap[Type]) => void,
): void {
  useEffect(() => {
    document.addEventListener(type, listener);
    return () => document.removeEventListener(type, listener);
  }, [type, listener]);
}

/** A part of the console that is fetched when it is first wanted. */
export function useLoaded<Part>(load: () => Promise<Part>, isWanted: boolean): Part | "failed" | null {
  const [loaded, setLoaded] = useState<Part | "failed" | null>(null);
  useEffect(() => {
    if (!isWanted || (loaded && loaded !== "failed")) return;
    load().then(setLoaded, (error) => {
      console.error(error);
      setLoaded("failed");
    });
  }, [isWanted]);
  return loaded;
}
