import type { Socket } from "./ports.ts";

/**
 * The receiving half of a socket. What arrives before anyone listens is kept until someone does: the other end may
 * speak while the promise of the socket is still being resolved.
 */
export abstract class PatientSocket implements Socket {
  abstract readonly bufferedBytes: number;
  abstract send(frame: Uint8Array): void;
  abstract close(): void;

  #onFrame: Socket["onFrame"] | null = null;
  #onClose: Socket["onClose"] | null = null;
  #early: Uint8Array[] = [];
  #closedBecause: string | null = null;
  #catchingUp = false;

  get isClosed(): boolean {
    return this.#closedBecause !== null;
  }

  set onFrame(listener: Socket["onFrame"]) {
    this.#onFrame = listener;
    this.#catchUp();
  }

  set onClose(listener: Socket["onClose"]) {
    this.#onClose = listener;
    this.#catchUp();
  }

  receive(frame: Uint8Array): void {
    if (this.isClosed) return;
    if (this.#onFrame && this.#early.length === 0) this.#onFrame(frame);
    else this.#early.push(new Uint8Array(frame));
  }

  end(reason: string): void {
    if (this.isClosed) return;
    this.#closedBecause = reason;
    this.#catchUp();
  }

  #catchUp(): void {
    if (this.#catchingUp || (this.#early.length === 0 && !this.isClosed)) return;
    this.#catchingUp = true;
    queueMicrotask(() => {
      this.#catchingUp = false;
      if (this.#onFrame) { for (const frame of this.#early.splice(0)) this.#onFrame(frame); }
      if (this.#closedBecause === null) return;
      const onClose = this.#onClose;
      this.#onClose = null;
      onClose?.(this.#closedBecause);
    });
  }
}
