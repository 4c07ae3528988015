import * as v from "valibot";
import { PeerIdSchema } from "../../../signaling/protocol.ts";
import { mustBe } from "../../base/errors.ts";
import { parseInput } from "../../base/input.ts";
import { AnswerSchema, MemberOffersSchema, stageOf } from "../../kit/live/stage.ts";
import { MOST_LIVE_PROCESSES, RunIdSchema, StartSchema } from "../../kit/live/wire.ts";
import { operation } from "../operation.ts";
import { requiredText, texts } from "../requests.ts";

const StopSchema = v.object({
  ...RunIdSchema.entries,
  peers: v.pipe(v.array(PeerIdSchema), v.maxLength(MOST_LIVE_PROCESSES)),
});
const Done = v.object({});

export const protocolOperations = [
  operation({
    id: "protocolOffers",
    method: "GET",
    path: "/api/protocols",
    summary: "The members that offer to run protocols, and their runs",
    answer: v.array(MemberOffersSchema),
    handle: ({ access }) => stageOf(access.toRead().core).offers(),
  }),
  operation({
    id: "startProtocol",
    method: "POST",
    path: "/api/protocols/start",
    summary: "Start a run on the peers that its plan names",
    body: StartSchema,
    answer: Done,
    handle: ({ access, body }) =>
      stageOf(access.toStrike().core).start(parseInput(StartSchema, body, "the run")).then(() => ({})),
  }),
  operation({
    id: "watchProtocol",
    method: "GET",
    path: "/api/protocols/news",
    summary: "What has happened in a run on each of these peers",
    parameters: v.strictObject({
      name: requiredText("The protocol"),
      run: requiredText("The run's id, from its plan"),
      from: texts("A peer's id, and after a colon the `next` of its last news, if there was any"),
    }),
    answer: v.array(AnswerSchema),
    handle: ({ access, parameters: { from = [], ...run } }) =>
      stageOf(access.toRead().core).watch(parseInput(RunIdSchema, run, "the run"), from.map(parseCursor)),
  }),
  operation({
    id: "stopProtocol",
    method: "POST",
    path: "/api/protocols/stop",
    summary: "End a run on these peers",
    body: StopSchema,
    answer: Done,
    handle({ access, body }) {
      const stage = stageOf(access.toStrike().core);
      const { peers, ...run } = parseInput(StopSchema, body, "the run");
      return stage.stop(run, peers).then(() => ({}));
    },
  }),
];

function parseCursor(text: string): [string, number | null] {
  const [, peer, next] = /^([^:]+)(?::(\d{1,15}))?$/.exec(text) ?? [];
  if (!v.is(PeerIdSchema, peer)) throw mustBe('"from"', "a peer's id, or that, a colon and a number", text);
  return [peer, next === undefined ? null : Number(next)];
}
