/** Runs on each platform. Of every kind of callback the first throws, and a second notes that it ran all the same. */
export async function throwEverywhere(join, url, onUncaught) {
  const [reported, ran] = [new Set(), new Set()];
  onUncaught((error) => reported.add(error.message));
  const fail = (kind) => () => {
    throw new Error(kind);
  };
  const pause = () => new Promise((resolve) => setTimeout(resolve, 10));
  const until = async (condition) => {
    for (let tries = 0; !condition() && tries < 6000; tries++) await pause();
  };

  const log = (level) => level === "error" && fail("log")();
  const peer = await join(url, { transport: "websocket", log });
  let changes = 0;
  peer.status.subscribe(() => changes++ > 0 && fail("status")());
  const { nodes } = peer.status.get();
  peer.status.subscribe((status) => status.nodes > nodes && ran.add("status"));

  const { clock } = peer.core.context;
  for (const task of [fail("logged"), () => ran.add("soon")]) clock.soon(task);
  for (const task of [fail("logged"), () => ran.add("timer")]) clock.after(1, task);

  await peer.register([
    { name: "talker", onConnect: (channel) => (channel.send("hello"), channel.close()) },
    { name: "faulty", onConnect: fail("onConnect") },
  ]);
  const connect = (name) => peer.connect({ name, id: name, owner: peer.id });
  const channel = await connect("talker");
  for (const event of ["message", "close"]) {
    channel.on(event, fail(event));
    channel.on(event, () => ran.add(event));
  }
  let told;
  (await connect("faulty")).on("close", ({ error }) => told = error.message);

  await until(() => told && ran.size === 5 && reported.size === 5);
  await peer.close();
  return { reported: [...reported].sort(), ran: [...ran].sort(), told };
}

export function onErrorEvent(report) {
  addEventListener("error", (event) => (event.preventDefault(), report(event.error)));
}
