/**
 * A double-click presses a button once. Its second click would undo the first, or land on whatever had moved under
 * the pointer. A button that is meant to be pressed in quick succession has `data-repeats`.
 */
export function ignoreDoubleClicks(): void {
  document.addEventListener("click", (event) => {
    if (event.detail < 2 || !(event.target as Element).closest("button:not([data-repeats])")) return;
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true });
}
