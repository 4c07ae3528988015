/** A program that may not start processes. It prints what became of WebRTC. */
import { startOverlay } from "../../../../src/platform/entries/testing.ts";
import { until } from "../../../support/until.ts";

await using overlay = await startOverlay({ peers: 0 });
const { code, message } = await overlay.join({ transport: "webrtc" }).catch((error) => error);

const warnings = [];
const log = (_level, event, fields) => event.includes("WebRTC is") && warnings.push([event, fields]);
// Neither can be dialed, so WebRTC is their first choice.
const advertise = "ws://127.0.0.1:1";
const [first, second] = [await overlay.join({ advertise, log }), await overlay.join({ advertise })];
await first.register({ name: "web" });
await until(() => warnings.length > 0);
const found = (await second.lookup("web")).records.length;
console.log(JSON.stringify({ refusal: { code, message }, warnings, found }));
