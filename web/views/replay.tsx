import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { count, seconds } from "../format.ts";
import type { Incident } from "../model/incident.ts";
import { useValue } from "./hooks.ts";
import { Icon, IconButton, type ViewProps } from "./parts.tsx";

const FRAME_MS = 700;

interface Playback {
  /** Held, so that a new incident does not replace the one being watched. */
  readonly incident: Incident;
  readonly at: number;
  readonly isPlaying: boolean;
}

/** Says how the last damage healed, and plays it back slowly. */
export function Replay({ session }: ViewProps): VNode | null {
  const latest = useValue(session.survey.incidents.healed);
  const [playback, setPlayback] = useState<Playback | null>(null);
  useEffect(() => {
    session.replayed.set(playback && playback.incident.frames[playback.at]);
    if (!playback?.isPlaying) return;
    const at = playback.at + 1;
    const next = at < playback.incident.frames.length ? { ...playback, at } : null;
    const timer = setTimeout(() => setPlayback(next), FRAME_MS);
    return () => clearTimeout(timer);
  }, [playback]);

  if (playback) {
    const { incident: { frames }, at, isPlaying } = playback;
    return (
      <div class="replay">
        <IconButton
          icon={isPlaying ? "pause" : "play"}
          label={isPlaying ? "Pause" : "Play"}
          onClick={() => setPlayback({ ...playback, isPlaying: !isPlaying })}
        />
        <input
          type="range"
          aria-label="Moment of the replay"
          max={frames.length - 1}
          value={at}
          onInput={(event) =>
            setPlayback({ ...playback, at: event.currentTarget.valueAsNumber, isPlaying: false })}
        />
        <output>{seconds(frames[at].at - frames[0].at)} · {count(frames[at].flaws.length, "flaw")}</output>
        <button type="button" onClick={() => setPlayback(null)}>Live</button>
      </div>
    );
  }
  if (!latest) return null;
  const { frames, mostFlaws } = latest;
  return (
    <div class="replay">
      <span>Healed {count(mostFlaws, "flaw")} in {seconds(frames.at(-1)!.at - frames[0].at)}</span>
      <button type="button" onClick={() => setPlayback({ incident: latest, at: 0, isPlaying: true })}>
        <Icon name="play" /> Replay
      </button>
    </div>
  );
}
