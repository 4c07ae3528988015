import { runtimeOf } from "../../../src/lab/internals.ts";
/** Every node as it is, with the way to overwrite it silently. */
export function liveNodes(sim) {
  return sim.peers.flatMap((peer) => {
    const { nodes } = runtimeOf(peer);
    return nodes.all().map(({ state, memory }) => ({
      peer,
      state,
      memory,
      overwrite: (changes, newState = state) =>
        nodes.overwrite(memory.id, { state: newState, memory: { ...memory, ...changes } }),
    })).toArray();
  });
}
