/** All of chaos that a peer needs if it does not allow it. */
import * as v from "valibot";
import { messageKind, type Messenger } from "../../transport/messenger.ts";

export const ANY_ORDER = messageKind("chaos-order", v.object({ ticket: v.number(), order: v.unknown() }), {
  needs: "chaos",
});
export const REFUSAL = messageKind("chaos-report", v.object({ ticket: v.number(), report: v.null() }));

export function refuseOrders(messenger: Messenger): void {
  messenger.on(
    ANY_ORDER,
    ({ ticket }, { id, via }) => messenger.note(id, REFUSAL, { ticket, report: null }, via),
  );
}
