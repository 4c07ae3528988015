import assert from "node:assert/strict";
import { ExportedSocket, MAX_UNREAD_BYTES } from "../../../../src/platform/server/webrtc/exported-socket.ts";
import { WebRtcSupervisor } from "../../../../src/platform/server/webrtc/supervisor.ts";
import { until } from "../../../support/until.ts";
import { webRtcProcessesOf } from "../../../support/webrtc-process.ts";

const MiB = 2 ** 20;
const SETTINGS = { initiator: true, iceServers: [], turnOnly: false };
const pids = () => webRtcProcessesOf(Deno.pid).map(({ pid }) => pid);

function supervisor() {
  const deaths = [];
  const rtc = new WebRtcSupervisor((_level, _event, fields) => deaths.push(fields));
  return Object.assign(rtc, { deaths, [Symbol.asyncDispose]: () => rtc.close() });
}

/** Gives the id of its process. */
async function start(rtc) {
  const others = pids();
  await rtc.start();
  return pids().find((pid) => !others.includes(pid));
}

function open(rtc, options = {}) {
  const socket = rtc.open({ ...SETTINGS, onSignal() {}, onOpen: () => socket.isOpen = true, ...options });
  socket.frames = [];
  socket.onFrame = (frame) => socket.frames.push(new Uint8Array(frame));
  socket.onClose = (reason) => socket.reason = reason;
  return socket;
}

async function connect(from, to) {
  const near = open(from, { onSignal: (signal) => far.signal(signal) });
  const far = open(to, { initiator: false, onSignal: (signal) => near.signal(signal) });
  await until(() => near.isOpen && far.isOpen);
  return [near, far];
}

Deno.test("the process starts with the first socket, and close leaves none", async () => {
  await using rtc = supervisor();
  assert.deepEqual(pids(), []);
  await connect(rtc, rtc);
  assert.equal(pids().length, 1);
  await rtc.close();
  assert.deepEqual([pids(), rtc.deaths], [[], []]);
});

Deno.test("bufferedBytes counts what has not left, wherever it waits", async () => {
  await using sender = supervisor();
  await using receiver = supervisor();
  const [senderPid, receiverPid] = [await start(sender), await start(receiver)];
  const [near, far] = await connect(sender, receiver);
  const frames = Array.from({ length: 12 }, (_, i) => new Uint8Array(MiB).fill(i));

  for (const pid of [senderPid, receiverPid]) Deno.kill(pid, "SIGSTOP");
  for (const frame of frames) near.send(frame);
  assert.equal(near.bufferedBytes, 12 * MiB);

  // An offer for a later socket shows that the process has read every frame. Only SCTP's own buffer takes any.
  Deno.kill(senderPid, "SIGCONT");
  await new Promise((onSignal) => open(sender, { onSignal }));
  assert.ok(near.bufferedBytes > 8 * MiB, `${near.bufferedBytes} bytes`);

  Deno.kill(receiverPid, "SIGCONT");
  await until(() => near.bufferedBytes === 0 && far.frames.length === frames.length);
  assert.deepEqual(far.frames, frames);
});

Deno.test("a channel is closed once the peer has left too much of it unread, and not while it keeps up", () => {
  const flood = (frameBytes, { isRead }) => {
    const channel = { close: () => channel.isClosed = true };
    const reports = [];
    new ExportedSocket({ id: 1, settings: SETTINGS }, { open: () => channel }, (report, onWritten) => {
      reports.push(report);
      if (isRead) onWritten();
    });
    for (let i = 0; i < 100_000 && !channel.isClosed; i++) channel.onFrame({ length: frameBytes });
    return reports;
  };
  for (const frameBytes of [1, MiB]) {
    const reports = flood(frameBytes, { isRead: false });
    assert.match(reports.pop().reason, /over the limit of \d+ bytes unread/);
    assert.ok(reports.length * frameBytes <= MAX_UNREAD_BYTES);
    assert.ok(flood(frameBytes, { isRead: true }).every(({ type }) => type === "frame"));
  }
});

Deno.test("a death closes its sockets and is logged, and each early one doubles the pause", async () => {
  await using rtc = supervisor();
  for (let i = 0; i < 4; i++) {
    const socket = open(rtc);
    Deno.kill(await until(() => pids()[0]), "SIGKILL");
    assert.equal(await until(() => socket.reason), "the WebRTC process ended with SIGKILL");
  }
  assert.deepEqual(
    rtc.deaths.map(({ cause, pauseMs }) => [cause, pauseMs]),
    [100, 200, 400, 800].map((pauseMs) => ["the WebRTC process ended with SIGKILL", pauseMs]),
  );
  await connect(rtc, rtc);
});

Deno.test("a process that hangs is replaced", async () => {
  await using rtc = supervisor();
  Deno.kill(await start(rtc), "SIGSTOP");
  const socket = open(rtc);
  await until(() => socket.reason, { timeoutMs: 120_000 });
  assert.deepEqual(rtc.deaths.map(({ cause }) => cause), ["the WebRTC process stopped answering"]);
  await connect(rtc, rtc);
});
