import type { VNode } from "preact";
import { badInput, quote } from "../../src/base/errors.ts";
import type { Attributes } from "../../src/platform/entries/browser.ts";
import { useTask } from "./hooks.ts";
import { ImportButton } from "./import.tsx";
import { Lacking, Panel, Problem, type ViewProps } from "./parts.tsx";

export function RegisterPanel({ session }: ViewProps): VNode {
  const task = useTask();
  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const [name, endpoint, attrs] = [...new FormData(form).values()].map((value) => String(value).trim());
    task.run(async () => {
      await session.peer.register({ name, endpoint, attrs: parseAttributes(attrs) });
      session.notice.set({ tone: "good", text: `Registered ${name}.` });
      form.reset();
    });
  }
  if (!session.may("write")) {
    return (
      <Panel title="Register">
        <Lacking right="write" to="register names" />
      </Panel>
    );
  }
  const prefixes = session.peer.grant?.prefixes ?? [];
  return (
    <Panel title="Register" aside={<ImportButton session={session} />}>
      <form class="fields" onSubmit={submit} autocomplete="off" autocapitalize="off" spellcheck={false}>
        <label>
          Name <input name="name" placeholder={prefixes.length > 0 ? `${prefixes[0]}…` : "render/eu/gpu-1"} />
        </label>
        <label>
          Endpoint <input name="endpoint" placeholder="10.0.0.5:8080" />
        </label>
        <div class="wide beside">
          <label>
            Attributes <input name="attrs" placeholder="os=linux, cores=8" />
          </label>
          <button type="submit" class="primary" aria-busy={task.isBusy}>Register</button>
        </div>
      </form>
      {prefixes.length > 0 && (
        <p class="hint">This tab may write only under {prefixes.map(quote).join(", ")}.</p>
      )}
      <Problem text={task.error} />
    </Panel>
  );
}

export function listed(text: string): string[] {
  return text.split(",").map((item) => item.trim()).filter(Boolean);
}

/** A value is a number or a boolean only if that spells it the same, so `007` stays text. */
function parseAttributes(text: string): Attributes {
  return Object.fromEntries(
    listed(text).map((pair) => {
      const [, key, value] = /^([^=]+?)\s*=\s*(.*)$/.exec(pair) ?? [];
      if (!key) throw badInput(`write the attribute ${quote(pair)} as KEY=VALUE`);
      const typed = [true, false, Number(value)].find((guess) => String(guess) === value);
      return [key, typeof typed === "number" && !Number.isFinite(typed) ? value : typed ?? value];
    }),
  );
}
