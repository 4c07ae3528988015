import type { VNode } from "preact";
import { CoppiceError } from "../../src/base/errors.ts";

interface FieldListProps {
  /** Of the first field. */
  readonly label: string;
  /** What each further field holds, such as "condition". */
  readonly item: string;
  readonly placeholder: string;
  readonly values: readonly string[];
  /** Throws if the text cannot be read. */
  readingOf(text: string): string;
  onChange(values: string[]): void;
}

/** One field for each item, so that no sign has to part them, with how it is read. There is always a spare one. */
export function FieldList({ label, item, placeholder, values, readingOf, onChange }: FieldListProps): VNode {
  const fields = values.at(-1) === "" ? values : [...values, ""];
  function change(at: number, text: string): void {
    const changed = fields.with(at, text);
    // The field that is being typed in stays, even when it is empty.
    onChange(changed.slice(0, Math.max(at, changed.findLastIndex(Boolean)) + 1));
  }
  return (
    <div class="wide field-list">
      {fields.map((text, at) => {
        const reading = text.trim() && readingOrNone(readingOf, text);
        return (
          <div key={at}>
            <label>
              {at === 0 && label}
              <input
                aria-label={at === 0 ? undefined : `${item} ${at + 1}`}
                aria-description={reading}
                placeholder={at === 0 ? placeholder : `another ${item}`}
                value={text}
                onInput={(event) => change(at, event.currentTarget.value)}
              />
            </label>
            {reading && <p class="hint reading">{reading}</p>}
          </div>
        );
      })}
    </div>
  );
}

/** What is half typed is no mistake yet. Its error shows when it is used. */
function readingOrNone(readingOf: (text: string) => string, text: string): string {
  try {
    return readingOf(text);
  } catch (error) {
    if (error instanceof CoppiceError) return "";
    throw error;
  }
}
