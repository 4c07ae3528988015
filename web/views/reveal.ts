/** An answer appears in a panel that may be far from what asked for it, most of all on a phone. */

/** By the title of the panel that each opened. */
const openers = new Map<string, HTMLElement>();

/** Once what has just changed is in the page. */
export function afterRender(task: () => void): void {
  setTimeout(() => requestAnimationFrame(task));
}

/** Brings the panel, or that `part` of it, into view. It takes the focus from a button, but not from a field or the tree. */
export function reveal(title: string, { takesFocus = true, part = "" } = {}): void {
  const opener = document.activeElement as HTMLElement;
  afterRender(() => {
    const panel = document.querySelector<HTMLElement>(`.panel[aria-label="${title}"]`);
    if (!panel) return;
    if (!panel.contains(opener) && opener.isConnected) openers.set(title, opener);
    (part && panel.querySelector(part) || panel).scrollIntoView({ block: "nearest" });
    const hasMovedOn = ![opener, document.body].includes(document.activeElement as HTMLElement);
    if (takesFocus && !hasMovedOn && !opener.matches("input, textarea, canvas")) {
      panel.focus({ preventScroll: true });
    }
  });
}

/** For a panel that closes: back to what opened it. */
export function returnFrom(title: string): void {
  openers.get(title)?.focus();
  openers.delete(title);
}
