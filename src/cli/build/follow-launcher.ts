/** Part of the packaged command. Its Node launcher passes on every signal but SIGKILL, which is noticed here. */
const launcher = Number(Deno.env.get("COPPICE_LAUNCHER"));
Deno.env.delete("COPPICE_LAUNCHER");

if (launcher) {
  const timer = setInterval(() => {
    if (Deno.ppid === launcher) return;
    clearInterval(timer);
    Deno.kill(Deno.pid, "SIGTERM");
  }, 500);
  Deno.unrefTimer(timer);
}
