import * as v from "valibot";
import { described } from "../../base/described.ts";
import { limitExceeded, notFound } from "../../base/errors.ts";
import type { Cancel } from "../../base/ports.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Registration } from "../../registry/model/registration.ts";
import { Whole } from "../answers.ts";
import { type Operation, operation } from "../operation.ts";
import { RegistrationSchema } from "../registration-schema.ts";
import { requiredText, wholeNumber } from "../requests.ts";
import { StagedImport } from "../staged-import.ts";
import { registrationsIn } from "./records.ts";

const MOST_IMPORTS = 16;
const ABANDONED_AFTER_MS = 120_000;
/** How long a commit waits before it answers with its progress. */
const PROGRESS_MS = 1_000;

const Parameters = v.strictObject({
  id: requiredText("The client's own name for the import, which nobody else should guess"),
  staged: wholeNumber("How many records the client has staged so far"),
});

export function importOperations(): Operation[] {
  const imports = new Map<string, { readonly staging: StagedImport; readonly cancelExpiry: Cancel }>();

  const forget = (id: string): void => {
    imports.get(id)?.cancelExpiry();
    imports.delete(id);
  };
  const resume = (peer: Peer, { id, staged = 0 }: v.InferOutput<typeof Parameters>): StagedImport => {
    const staging = imports.get(id)?.staging ?? new StagedImport();
    if (staging.staged !== staged) {
      throw notFound("the peer does not have the records staged so far; import them again");
    }
    forget(id);
    if (imports.size >= MOST_IMPORTS) {
      throw limitExceeded(`${MOST_IMPORTS} imports are under way; wait for one to end`);
    }
    imports.set(id, {
      staging,
      cancelExpiry: peer.core.context.clock.after(ABANDONED_AFTER_MS, () => forget(id)),
    });
    return staging;
  };

  return [
    operation({
      id: "stageImport",
      method: "POST",
      path: "/api/imports",
      summary: "Check records and hold them back, to be registered together by a commit",
      parameters: Parameters,
      body: v.array(RegistrationSchema),
      answer: v.object({ staged: Whole }),
      handle({ access, parameters, body }) {
        const registrations = registrationsIn(body);
        const peer = access.toWrite(namesOf(registrations));
        const staging = resume(peer, parameters);
        try {
          staging.add(peer, registrations);
        } catch (error) {
          forget(parameters.id);
          throw error;
        }
        return { staged: staging.staged };
      },
    }),
    operation({
      id: "commitImport",
      method: "POST",
      path: "/api/imports/commit",
      summary:
        "Register the staged records. It carries on without the client; repeat it to follow its progress",
      parameters: Parameters,
      answer: v.object({ registered: Whole, done: described(v.boolean(), "Every peer can find them all") }),
      async handle({ access, parameters }) {
        // Whoever commits need not be who staged.
        const peer = access.toWrite(imports.get(parameters.id)?.staging.uncommittedNames() ?? []);
        const staging = resume(peer, parameters);
        const committed = staging.commit(access).then(() => true);
        const done = await peer.core.context.clock.within(PROGRESS_MS, committed, () => false);
        if (done) forget(parameters.id);
        return { registered: staging.registered, done };
      },
    }),
  ];
}

function namesOf(registrations: readonly Registration[]): string[] {
  return registrations.map((registration) => registration?.name).filter((name) => typeof name === "string");
}
