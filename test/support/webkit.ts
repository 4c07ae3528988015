/** WebKitGTK, by WebDriver on a virtual display, with as much of Playwright's interface as `Tabs` uses. */
import { EventEmitter } from "node:events";
import { freePort } from "./free-port.ts";
import { findProgram } from "./programs.ts";
import { PATIENCE_MS, until } from "./until.ts";

/** WebDriver reports no errors of its own accord, so each page keeps them until it is next asked for something. */
const KEEP_ERRORS = `
  globalThis.errors = [];
  addEventListener("error", ({ message }) => errors.push(message));
  addEventListener("unhandledrejection", ({ reason }) => errors.push(String(reason)));
  console.log = (line) => line.startsWith("error:") && errors.push(line);`;

export async function launchWebKit() {
  if (!findProgram("WebKitWebDriver") || !findProgram("Xvfb")) {
    throw new Error("these tests need WebKit: apt-get install webkit2gtk-driver xvfb");
  }
  await using cleanup = new AsyncDisposableStack();
  const start = (program, args, options) =>
    cleanup.use(new Deno.Command(program, { args, stdout: "null", stderr: "null", ...options }).spawn());
  const display = start("Xvfb", ["-displayfd", "1", "-nolisten", "tcp"], { stdout: "piped" });
  const { value: number } = await display.stdout.pipeThrough(new TextDecoderStream()).getReader().read();
  const port = freePort();
  start("WebKitWebDriver", [`--port=${port}`, "--host=127.0.0.1"], {
    env: { DISPLAY: `:${number.trim()}`, WEBKIT_DISABLE_COMPOSITING_MODE: "1" },
  });

  const ask = async (method, path, body = {}) => {
    const init = { method, body: method === "POST" ? JSON.stringify(body) : undefined };
    const response = await fetch(`http://127.0.0.1:${port}${path}`, init);
    const { value } = await response.json();
    if (!response.ok) throw new Error(`${value.error}: ${value.message}`);
    return value;
  };
  await until(() => ask("GET", "/status"));
  const { sessionId } = await ask("POST", "/session", {
    capabilities: { alwaysMatch: { timeouts: { script: PATIENCE_MS } } },
  });
  const command = (method, path, body) => ask(method, `/session/${sessionId}${path}`, body);
  cleanup.defer(() => command("DELETE", ""));

  // A session has one current window, so commands take turns.
  let turn = Promise.resolve();
  const inWindow = (handle, ...order) =>
    turn = turn.catch(() => {}).then(async () => {
      await command("POST", "/window", { handle });
      return command(...order);
    });
  const firstWindow = await command("GET", "/window");
  const newWindow = async () => {
    const { handle } = await inWindow(firstWindow, "POST", "/window/new", { type: "window" });
    return (...order) => inWindow(handle, ...order);
  };
  const running = cleanup.move();
  return { newContext: () => contextOf(newWindow), [Symbol.asyncDispose]: () => running.disposeAsync() };
}

function contextOf(newWindow) {
  const events = new EventEmitter();
  const pages = new Set();
  const newPage = async () => {
    const command = await newWindow();
    const run = (script, ...args) => command("POST", "/execute/sync", { script, args });
    const page = {
      goto: (url) => command("POST", "/url", { url }).then(() => run(KEEP_ERRORS)),
      reload: () => command("POST", "/refresh").then(() => run(KEEP_ERRORS)),
      close: () => pages.delete(page) && command("DELETE", "/window"),
      async evaluate(work, argument) {
        // As JSON, in which a field that is undefined does not turn to null.
        const [result, errors] = JSON.parse(
          await run(
            `return (async () => JSON.stringify([await (${work})(...JSON.parse(arguments[0])), errors.splice(0)]))()`,
            JSON.stringify([argument]),
          ),
        );
        for (const stack of errors) events.emit("weberror", { error: () => ({ stack }) });
        return result;
      },
    };
    pages.add(page);
    return page;
  };
  return Object.assign(events, { newPage, close: () => Promise.all([...pages].map((page) => page.close())) });
}
