import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { quote } from "../../src/base/errors.ts";
import type { ServiceRecord } from "../../src/platform/entries/browser.ts";
import { count } from "../format.ts";
import { parseAttribute, parseAttributes, readingOfAttribute, spellAttribute } from "../model/attributes.ts";
import { defaultIdOf, identify } from "../model/own-records.ts";
import { FieldList } from "./field-list.tsx";
import { useTask, useValue } from "./hooks.ts";
import { ImportButton } from "./import.tsx";
import { Lacking, Panel, Problem, type ViewProps } from "./parts.tsx";
import { afterRender, returnFrom } from "./reveal.ts";

export const EDIT_PANEL = "Edit a record";

/** What was typed for a new record stays while another is edited. */
export function RegisterPanel({ session }: ViewProps): VNode {
  const edited = useValue(session.own.edited);
  if (!session.may("write")) {
    return (
      <Panel title="Register">
        <Lacking right="write" to="register names" />
      </Panel>
    );
  }
  return (
    <>
      <Panel title="Register" aside={<ImportButton session={session} />} hidden={edited !== null}>
        <RecordForm session={session} />
      </Panel>
      {edited && (
        <Panel key={identify(edited)} title={EDIT_PANEL}>
          <RecordForm session={session} edited={edited} />
        </Panel>
      )}
    </>
  );
}

function fieldsOf(record?: ServiceRecord) {
  const { name = "", endpoint, attrs = {} } = record ?? {};
  return { name, endpoint: endpoint ?? "", attrs: Object.entries(attrs).map(spellAttribute) };
}

function RecordForm({ session, edited }: ViewProps & { edited?: ServiceRecord }): VNode {
  const { own, notice, peer } = session;
  const task = useTask();
  const [fields, setFields] = useState(fieldsOf(edited));
  const end = useRef<HTMLDivElement>(null);
  useEffect(() => void (task.error && end.current?.scrollIntoView({ block: "nearest" })), [task.error]);
  // A withdrawal may take a namesake away.
  useValue(own.withdrawn);

  const name = fields.name === edited?.name ? edited.name : fields.name.trim();
  const endpoint = fields.endpoint.trim() || null;
  const namesakes = edited || task.isBusy ? [] : own.named(name);
  const isSame = namesakes.some(({ id }) => id === defaultIdOf({ name, endpoint }));
  const prefixes = peer.grant?.prefixes ?? [];

  const save = (former?: ServiceRecord): Promise<void> =>
    task.run(async () => {
      await own.save({ name, endpoint, attrs: parseAttributes(fields.attrs, edited?.attrs) }, former);
      notice.set({ tone: "good", text: `${former || isSame ? "Changed" : "Registered"} ${name}.` });
      if (edited) stopEditing();
      // Unless the next record is being typed already.
      else setFields((now) => now === fields ? fieldsOf() : now);
    });
  function stopEditing(): void {
    if (own.edited.get() !== edited) return;
    own.edited.set(null);
    afterRender(() => returnFrom(EDIT_PANEL));
  }
  const bound = (field: "name" | "endpoint") => ({
    value: fields[field],
    onInput: (event: Event) =>
      setFields({ ...fields, [field]: (event.currentTarget as HTMLInputElement).value }),
  });
  return (
    <form
      class="fields"
      onSubmit={(event) => (event.preventDefault(), save(edited))}
      onKeyDown={({ key }) => key === "Escape" && edited && stopEditing()}
      autocomplete="off"
      autocapitalize="off"
      spellcheck={false}
    >
      <label>
        Name{" "}
        <input placeholder={prefixes.length > 0 ? `${prefixes[0]}…` : "render/gpu-1"} {...bound("name")} />
      </label>
      <label>
        Endpoint <input placeholder="10.0.0.5:8080" {...bound("endpoint")} />
      </label>
      <FieldList
        label="Attributes"
        item="attribute"
        placeholder="os=linux"
        values={fields.attrs}
        readingOf={(text) => readingOfAttribute(parseAttribute(text, edited?.attrs))}
        onChange={(attrs) => setFields({ ...fields, attrs })}
      />
      {namesakes.length > 0 && (
        <Hint>
          {isSame
            ? "This tab has this record already. Register overwrites it."
            : `This tab has ${count(namesakes.length, "record")} of this name. Register adds another.`}
        </Hint>
      )}
      {prefixes.length > 0 && <Hint>This tab may write only under {prefixes.map(quote).join(", ")}.</Hint>}
      <div class="wide submit" ref={end}>
        <Problem text={task.error} />
        {edited && <button type="button" onClick={stopEditing}>Cancel</button>}
        {namesakes.length === 1 && !isSame && (
          <button type="button" onClick={() => save(namesakes[0])}>Replace it</button>
        )}
        <button type="submit" class="primary" aria-busy={task.isBusy}>{edited ? "Save" : "Register"}</button>
      </div>
    </form>
  );
}

function Hint({ children }: { children: ComponentChildren }): VNode {
  return <p class="wide hint">{children}</p>;
}
