import type { Scheduler } from "../../base/scheduler.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Scanner } from "../home/scan.ts";
import { packRecords } from "../model/record-batch.ts";
import type { Question, SentSummary } from "./protocol.ts";
import { Tally } from "./tally.ts";

/** The home's half of a count or a ranking. A large range takes several turns, so that the peer goes on answering. */
export async function summarize(
  question: Question,
  scanner: Scanner,
  members: MemberTable,
  clock: Scheduler,
): Promise<SentSummary | null> {
  const tally = new Tally(question);
  for (let { range } = question;; await clock.nextTurn()) {
    const visited = scanner.visit({ ...question, range, index: null, explain: false }, (records) => {
      for (const record of records) tally.add(record);
      return false;
    });
    if (!visited?.intact) return null;
    if (visited.stoppedAt === null) break;
    range = { from: visited.stoppedAt, to: range.to };
  }
  const { first, ...summary } = tally.summary;
  return { ...summary, first: packRecords(first), lost: members.unreachable };
}
