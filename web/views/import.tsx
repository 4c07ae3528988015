import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { usePageEvent } from "./hooks.ts";
import { Icon, type ViewProps } from "./parts.tsx";

/** The whole page takes dropped files. */
export function DropZone({ session }: ViewProps): VNode | null {
  const [isOver, setOver] = useState(false);
  const hasFiles = (event: DragEvent): boolean => event.dataTransfer?.types.includes("Files") ?? false;
  usePageEvent("dragover", (event) => hasFiles(event) && (event.preventDefault(), setOver(true)));
  usePageEvent("dragleave", (event) => event.relatedTarget === null && setOver(false));
  usePageEvent("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    setOver(false);
    session.imports.add([...event.dataTransfer!.files]);
  });
  if (!isOver) return null;
  return (
    <div class="drop-zone">
      <h2>Drop to import</h2>
      <p>A list of names, CSV, JSON, YAML, /etc/services, /etc/hosts, or a Consul or Prometheus file</p>
    </div>
  );
}

export function ImportButton({ session }: ViewProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  function chosen(): void {
    session.imports.add([...input.current!.files!]);
    input.current!.value = "";
  }
  return (
    <>
      <button type="button" class="quiet" onClick={() => input.current!.click()}>
        <Icon name="file" /> Import a file
      </button>
      <input ref={input} type="file" multiple hidden onChange={chosen} />
    </>
  );
}
