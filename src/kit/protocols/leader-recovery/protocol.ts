/** LE(k) of Datta, Devismes, Larmore and Tixeuil, "Fast Leader (Full) Recovery despite Dynamic Faults". */
import { defineProtocol } from "../../authoring.ts";
import { machine } from "./machine.ts";
import { atRest, type Parameters, type Variables, variables } from "./variables.ts";

export default defineProtocol<Variables, Parameters>({
  name: "leader-recovery",
  description: "an anonymous ring gets the same leader back after k faults",
  topology: "ring",
  scheduler: "distributed",
  parameters: () => ({ k: 1 }),
  leastSize: ({ k }) => 18 * k + 1,
  variables,
  machine,
  faults: { from: atRest, most: ({ k }) => k },
  legitimate: ({ processes, vertices, parameters }) =>
    vertices.every((self) =>
      Object.entries(atRest(self, parameters)).every(([name, value]) =>
        processes[self.id][name as keyof Variables] === value
      )
    ),
  // The leader keeps a majority of the 6k + 1 votes, and nobody else has one.
  safe({ processes, parameters: { k, size } }) {
    const tally = processes.map(() => 0);
    for (const { id, vote } of processes) if (vote !== null) tally[(id + vote + size) % size]++;
    return tally.every((votes, id) => votes > 3 * k === (id === 0));
  },
  bound: () => ({ formula: "O(k²)" }),
  label: ({ vote, status }) => `${vote === 0 ? "leader" : vote ?? "·"}${status === "resting" ? "" : "?"}`,
});
