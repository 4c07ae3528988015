import assert from "node:assert/strict";
import { checkProtocol, simulateProtocol } from "coppice/protocol";
import { below, pick, seededRandom } from "../../../src/base/random.ts";
import { Execution } from "../../../src/kit/model/execution.ts";
import { drawModel, faultsOf } from "../../../src/kit/model/starts.ts";
import leaderRecovery from "../../../src/kit/protocols/leader-recovery/protocol.ts";

/** The changes to some processes, each made after so many moves, or sooner if all have stopped. */
type Faults = readonly { readonly after: number; readonly id: number; readonly change: object }[];

const modelOf = (k: number, protocol = leaderRecovery) =>
  drawModel(protocol, { k, size: 18 * k + 1 }, seededRandom(1));

function standingAfter(model: ReturnType<typeof modelOf>, faults: Faults, random = seededRandom(1)): string {
  let execution = new Execution(model, { processes: faultsOf(model)!.from, inFlight: [] });
  const run = (moves: number): void => {
    while (moves-- > 0 && execution.isSafe && !execution.isSilent) {
      execution.make({ turns: [pick(random, execution.enabled())] });
    }
  };
  for (const { after, id, change } of faults) {
    run(after);
    const { processes } = execution;
    execution = new Execution(model, {
      processes: processes.with(id, { ...processes[id], ...change }),
      inFlight: [],
    });
  }
  run(50_000);
  return execution.standing;
}

Deno.test("it is too large to check, and the checker says so without exploring", () => {
  const { holds, states, exhausted } = checkProtocol(leaderRecovery);
  assert.deepEqual([holds, states, exhausted], [null, 0, "states"]);
});

Deno.test("the same leader comes back after k faults", () => {
  assert.equal(simulateProtocol(leaderRecovery, { runs: 80 }).stabilized, 80);
  assert.equal(simulateProtocol(leaderRecovery, { runs: 10, set: { k: 2 } }).stabilized, 10);
});

Deno.test("and after faults that strike close together while it recovers", () => {
  const [model, random] = [modelOf(2), seededRandom(7)];
  for (let runs = 0; runs < 40; runs++) {
    const first = below(random, 37);
    const faults = [first, (first + below(random, 4)) % 37].map((id) => ({
      after: below(random, 200),
      id,
      change: model.processesAt(id).draw(random),
    }));
    assert.equal(standingAfter(model, faults, random), "legitimate", JSON.stringify(faults));
  }
});

Deno.test("every false vote that its own rumor backs is found out", () => {
  const model = modelOf(1);
  for (let id = 0; id < 19; id++) {
    for (let vote = -3; vote <= 3; vote++) {
      assert.equal(standingAfter(model, [{ after: 0, id, change: { vote, rumor: vote } }]), "legitimate");
    }
  }
});

Deno.test("one of them stays if, as in the report, a process whose rumor is its vote never queries", () => {
  const canRequestPrivilege = ({ context: { status, rumor, vote }, event }) =>
    status === "resting" && rumor !== vote &&
    event.neighbours.every((it) => ["resting", "requesting"].includes(it.status));
  const machine = leaderRecovery.machine.provide({ guards: { canRequestPrivilege } });
  const fault = { after: 0, id: 15, change: { vote: 3, rumor: 3 } };
  assert.equal(standingAfter(modelOf(1, { ...leaderRecovery, machine }), [fault]), "illegitimate");
});

const NEEDS = {
  canAbandonReturn: { id: 9, change: { status: "returned", leftFlag: true } },
  canDropStrayQuery: { id: 9, change: { track3: { home: 2, candidate: 4, votes: 0, isSole: true } } },
  canInitiateProbe: { id: 9, change: { status: "queryLeft", leftFlag: true } },
};

for (const [guard, fault] of Object.entries(NEEDS)) {
  Deno.test(`without ${guard}, one fault is never mended`, () => {
    const machine = leaderRecovery.machine.provide({ guards: { [guard]: () => false } });
    assert.equal(standingAfter(modelOf(1), [{ after: 0, ...fault }]), "legitimate");
    assert.equal(
      standingAfter(modelOf(1, { ...leaderRecovery, machine }), [{ after: 0, ...fault }]),
      "illegitimate",
    );
  });
}
