import { all, LEFT_OUT, trimming } from "./trim.ts";

/** They tell of a faulty machine, which a server would have refused first, in full words. A guard's own error stays. */
const errors = { message: "XState refused it", except: /Unable to evaluate guard/ };

/**
 * Coppice's machines have no child actors, history, `after`, routes or output, and none is persisted or serialized.
 * test/cli/build/lean-xstate.test.ts fails if one comes to use what is cut here.
 */
export const leanXState = trimming("lean-xstate", {
  file: /[\\/]xstate[\\/]dist[\\/]raise-\w+\.esm\.js$/,
  errors,
  members: [
    ...["toJSON", "getPersistedSnapshot", "attachDevTools", "select", "getMeta", "can", "meta", "description"],
    ...["_register", "_unregister", "_set", "get", "getAll", "stopChild", "logger", "_logger", "devTools"],
  ],
  statements: [
    "for (const invokeDef of",
    "for (const delayedTransition of",
    "for (const historyNode of",
    "for (const scheduledId in",
    "if (stateNode.config.onDone)",
    "if (systemId",
    "if (this.systemId)",
    "if (this._syncSnapshot)",
    "if (this._parent)",
    "if (this.options.devTools)",
    "if (this.logic.start)",
    "if (isErr &&",
    "if (iterationCount > maxIterations)",
    "if (nextSnapshot.status !== 'active')",
    "if ('retryResolve' in",
    "retries?.forEach(",
    "this._doneEvent =",
    "this.system._register(",
    "this.system._unregister(",
  ],
  bodies: { getMachineOutput: "", stopChildren: "return nextState", resolveOutput: LEFT_OUT },
  values: {
    ...all(
      "false",
      "isHistoryNode(targetNode)",
      "isHistoryNode(stateNode)",
      "isHistoryNode(initialState)",
      "isHistoryNode(child)",
      "isHistoryNode(sn)",
      "isHistoryNode(s)",
      "isErrorActorEvent(currentEvent)",
    ),
    ...all("[]", "stateNodeToEnter.invoke.map(invokeDef => invokeDef.id)", "s.invoke.map(def => stopChild(def.id))"),
  },
}, {
  file: /[\\/]xstate[\\/]dist[\\/]StateMachine-\w+\.esm\.js$/,
  errors,
  members: [
    ...["definition", "toJSON", "invoke", "after", "on", "provide", "microstep", "start"],
    ...["getPersistedSnapshot", "restoreSnapshot"],
  ],
  statements: [
    "formatRouteTransitions(",
    "this.getPersistedSnapshot =",
    "this.restoreSnapshot =",
    "this.start =",
    "this.history =",
    "this.description =",
    "this.meta =",
  ],
}, {
  file: /[\\/]xstate[\\/]dist[\\/]assign-\w+\.esm\.js$/,
  errors,
  members: ["spawn", "children"],
}, {
  file: /[\\/]xstate[\\/]dist[\\/]log-\w+\.esm\.js$/,
  statements: ["enqueue.sendTo =", "enqueue.sendParent =", "enqueue.spawnChild =", "enqueue.stopChild ="],
}, {
  file: /[\\/]xstate[\\/]dist[\\/]xstate\.esm\.js$/,
  members: ["sendTo", "log", "stopChild", "spawnChild", "extend", "createStateConfig", "createAction"],
});
