/** As much of four packages as simple-peer 9.11 uses while nothing reads or writes its stream. */

class Duplex {
  _readableState = { ended: true };
  _writableState = { finished: true };
  #listeners = [];

  on(event, listener) {
    this.#listeners = [...this.#listeners, { event, listener }];
  }

  once(event, listener) {
    const once = (...args) => {
      this.removeListener(event, once);
      listener(...args);
    };
    this.on(event, once);
  }

  removeListener(event, listener) {
    this.#listeners = this.#listeners.filter((entry) => entry.event !== event || entry.listener !== listener);
  }

  emit(event, ...args) {
    for (const entry of this.#listeners) if (entry.event === event) entry.listener(...args);
  }
}

/** They only name a connection and its channel. */
function randomHex(size) {
  return Array.from(
    crypto.getRandomValues(new Uint8Array(size)),
    (byte) => byte.toString(16).padStart(2, "0"),
  ).join("");
}

module.exports = {
  "readable-stream": { Duplex },
  buffer: { Buffer: { from: (bytes) => new Uint8Array(bytes) } },
  randombytes: (size) => ({ toString: () => randomHex(size) }),
  debug: () => () => {},
};
