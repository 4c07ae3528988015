import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { keyOf } from "../../actors/labels.ts";
import { filledIn, readingOfCondition } from "../model/attributes.ts";
import { FieldList } from "./field-list.tsx";
import { usePageEvent, useValue } from "./hooks.ts";
import { Icon, inspect, Panel, type ViewProps } from "./parts.tsx";
import { ResultList } from "./results.tsx";

const NO_FILTERS = { from: "", to: "", where: [] as string[], verify: false, critical: true };
type Fields = typeof NO_FILTERS & { prefix: string };

export function SearchPanel({ session, onSummoned }: ViewProps & { onSummoned(): void }): VNode {
  const results = useValue(session.search.results);
  const [fields, setFields] = useState<Fields>({ prefix: "", ...NO_FILTERS });
  const [hasFilters, setHasFilters] = useState(false);
  const box = useRef<HTMLInputElement>(null);

  function change(changes: Partial<Fields>): void {
    const { prefix, from, to, where, verify, critical } = { ...fields, ...changes };
    setFields({ prefix, from, to, where, verify, critical });
    session.search.select({
      ...prefix && { prefix },
      ...from && { from },
      ...to && { to },
      where: filledIn(where),
      critical,
    }, { verify });
    session.survey.focusOn(prefix);
  }
  const bound = (field: "prefix" | "from" | "to") => ({
    value: fields[field],
    onInput: (event: Event) => change({ [field]: (event.currentTarget as HTMLInputElement).value }),
  });

  const { completion = "" } = results ?? {};
  const continues = fields.prefix !== "" && keyOf(completion).startsWith(keyOf(fields.prefix));
  const rest = continues ? completion.slice(fields.prefix.length) : "";
  function onKeyDown({ key }: KeyboardEvent): void {
    if (key === "Escape") change({ prefix: "" });
    else if (key === "Enter") {
      session.search.first().then((record) => record && inspect(session, keyOf(record.name)));
    } else if (key === "ArrowRight" && rest && box.current!.selectionStart === fields.prefix.length) {
      change({ prefix: completion });
    }
  }
  usePageEvent("keydown", (event) => {
    if (event.key !== "/" || (event.target as Element).matches("input, textarea, select")) return;
    event.preventDefault();
    onSummoned();
    // Once it is in sight.
    setTimeout(() => box.current!.select());
  });

  function toggleFilters(): void {
    if (hasFilters) change(NO_FILTERS);
    setHasFilters(!hasFilters);
  }
  const toggle = (
    <button type="button" class="quiet" aria-expanded={hasFilters} onClick={toggleFilters}>
      <Icon name={hasFilters ? "minus" : "plus"} /> Range and attributes
    </button>
  );
  return (
    <Panel title="Search" aside={toggle}>
      <div class="search-box">
        <Icon name="search" />
        <input
          ref={box}
          type="text"
          aria-label="Name or prefix"
          placeholder="Name or prefix"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          onKeyDown={onKeyDown}
          {...bound("prefix")}
        />
        <span class="completion" aria-hidden="true">
          <span>{fields.prefix}</span>
          {rest}
        </span>
        <kbd aria-hidden="true">{rest ? "→" : "/"}</kbd>
      </div>
      {hasFilters && (
        <div class="fields" autocapitalize="off" spellcheck={false}>
          <label>
            From <input placeholder="ldap" {...bound("from")} />
          </label>
          <label>
            Up to <input placeholder="mysql" {...bound("to")} />
          </label>
          <FieldList
            label="Where"
            item="condition"
            placeholder="port<1024"
            values={fields.where}
            readingOf={readingOfCondition}
            onChange={(where) => change({ where })}
          />
          <label class="wide check">
            <input
              type="checkbox"
              checked={fields.critical}
              onChange={() => change({ critical: !fields.critical })}
            />
            Show critical records, which lookups leave out
          </label>
          <label class="wide check">
            <input
              type="checkbox"
              checked={fields.verify}
              onChange={() => change({ verify: !fields.verify })}
            />
            Verify this part of the tree first
          </label>
        </div>
      )}
      <ResultList session={session} results={results} />
    </Panel>
  );
}
