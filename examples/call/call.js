const signaling = "http://127.0.0.1:7400";
const [status, tabs, form, log] = ["#status", "#tabs", "form", "#log"].map((query) =>
  document.querySelector(query)
);
const [input, , hangUp] = form.elements;
const nameOf = (id) => `call/${id.slice(0, 6)}`;
const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
const show = (line) => log.append(element("p", line));
/** What was typed and not sent, by the peer that it was meant for. */
const drafts = new Map();
let call = null;
let isDialing = false;

function showControls() {
  for (const control of form.elements) control.disabled = !call;
  for (const button of tabs.children) button.disabled = isDialing || Boolean(call);
}

function talkOn(channel) {
  const name = nameOf(channel.peer);
  call = channel;
  showControls();
  input.value = drafts.get(channel.peer) ?? "";
  input.focus();
  show(`In a call with ${name}`);
  channel.on("message", (text) => show(`${name}: ${text}`));
  channel.on("close", ({ error }) => {
    show(`The call with ${name} ${error ? "broke" : "has ended"}`);
    drafts.set(channel.peer, input.value);
    form.reset();
    call = null;
    showControls();
  });
}

/** One call at a time. The first message tells the caller whether it was taken. */
function answer(channel) {
  const isFree = !call && !isDialing;
  channel.send(isFree);
  if (isFree) return talkOn(channel);
  channel.close();
  show(`Missed a call from ${nameOf(channel.peer)}`);
}

async function dial(peer, record) {
  isDialing = true;
  showControls();
  try {
    const channel = await peer.connect(record);
    const { value: isTaken } = await channel[Symbol.asyncIterator]().next();
    if (isTaken) talkOn(channel);
    else show(`The tab ${record.name} is busy`);
  } catch {
    show(`The tab ${record.name} did not answer`);
  }
  isDialing = false;
  showControls();
}

form.onsubmit = (event) => {
  event.preventDefault();
  call.send(input.value);
  show(`You: ${input.value}`);
  form.reset();
};
hangUp.onclick = () => call.close();

try {
  const { join } = await import(`${signaling}/coppice.js`);
  const peer = await join(signaling);
  await peer.register({ name: nameOf(peer.id), linger: "1s", onConnect: answer });
  status.textContent = `You are ${nameOf(peer.id)}`;

  for await (const { type, record } of peer.watch({ prefix: "call/" })) {
    if (!record || record.owner === peer.id) continue;
    document.getElementById(record.owner)?.remove();
    if (type !== "put") continue;
    const onclick = () => dial(peer, record);
    tabs.append(Object.assign(element("button", `Call ${record.name}`), { id: record.owner, onclick }));
    showControls();
  }
} catch (error) {
  status.textContent = `Is "coppice signal" running at ${signaling}? ${error.message}`;
}
