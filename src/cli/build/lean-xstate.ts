import { all, trimming } from "./trim.ts";

/** They tell of a faulty machine, which a server would have refused first, in full words. A guard's own error stays. */
const errors = { message: "XState refused it", except: /Unable to evaluate guard/ };

/**
 * Coppice's machines have no child actors, history, `after`, routes, output or targets by id, and none is persisted or serialized.
 * test/cli/build/lean-xstate.test.ts fails if one comes to use what is cut here.
 */
export const leanXState = trimming("lean-xstate", {
  file: /[\\/]xstate[\\/]dist[\\/]raise-\w+\.esm\.js$/,
  errors,
  members: [
    ...[
      "toJSON",
      "getPersistedSnapshot",
      "attachDevTools",
      "select",
      "getMeta",
      "can",
      "meta",
      "description",
    ],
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
    "if (inspect &&",
    "const keyedActors =",
    "const reverseKeyedActors =",
    "const children = new Map",
    "if (this.options.devTools)",
    "if (this.logic.start)",
    "if (isErr &&",
    "if (iterationCount > maxIterations)",
    "if (nextSnapshot.status !== 'active')",
    "if ('retryResolve' in",
    "retries?.forEach(",
    // Of what can be inspected, Coppice reads only the microsteps.
    "this.system._sendInspectionEvent(",
    "this._actorScope.system._sendInspectionEvent(",
    "system._sendInspectionEvent(",
    "this._doneEvent =",
    "this.system._register(",
    "this.system._unregister(",
  ],
  bodies: { getMachineOutput: "", stopChildren: "return nextState" },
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
      "this._parent",
      "isStateId(target)",
      "isStateId(stateKey)",
      "isStateId(statePath)",
      "stateNodeToEnter.output !== undefined",
    ),
    ...all(
      "[]",
      "stateNodeToEnter.invoke.map(invokeDef => invokeDef.id)",
      "s.invoke.map(def => stopChild(def.id))",
    ),
  },
}, {
  file: /[\\/]xstate[\\/]dist[\\/]StateMachine-\w+\.esm\.js$/,
  errors,
  members: [
    ...["definition", "toJSON", "invoke", "after", "on", "provide", "microstep", "start", "getStateNodeById"],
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
  errors,
  members: ["sendTo", "log", "stopChild", "spawnChild", "extend", "createStateConfig", "createAction"],
});
