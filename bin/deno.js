import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import process from "node:process";

/** The binary of the `deno` package, or failing that whichever is on the PATH, with the reason. */
function findDeno() {
  if (process.versions.deno) return { path: process.execPath };
  try {
    // Its own launcher would not pass signals on.
    return { path: createRequire(import.meta.url)("deno/install_api.cjs").runInstall() };
  } catch (error) {
    return { path: "deno", reason: error.message.split("\n")[0] };
  }
}

/** Runs Deno in this process's place: it gets the same signals, and gives the exit status. */
export function runDeno(args) {
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", COPPICE_LAUNCHER: String(process.pid) };
  const { path, reason } = findDeno();
  const child = spawn(path, args, { stdio: "inherit", env });
  const signals = ["SIGINT", "SIGTERM", "SIGHUP"];
  // On Windows the child gets Ctrl-C itself, and a signal from here would end it on the spot.
  const forward = (signal) => process.platform === "win32" || child.kill(signal);
  for (const signal of signals) process.on(signal, () => forward(signal));
  child.on("error", (error) => {
    const causes = reason ? `${reason}; ${error.message}` : error.message;
    console.error(
      `error: coppice runs on Deno, which did not start (${causes}); ` +
        "install Deno, or install coppice with its optional dependencies",
    );
    process.exit(2);
  });
  child.on("exit", (code, signal) => {
    if (code !== null) process.exit(code);
    process.removeAllListeners(signal).kill(process.pid, signal);
  });
}
