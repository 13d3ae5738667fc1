// Decides when the page is drawn. It stands still while a button is pressed, because a row that
// moves between press and release would swallow the click.

// A release can go unreported, and the figures must not freeze for good.
const LONGEST_PRESS_MS = 5000;

let draw = () => {};
let press = null;

export function drawWith(drawing) {
  draw = drawing;
  addEventListener("pointerdown", hold, true);
  for (const type of ["pointerup", "pointercancel", "keydown", "input"]) {
    // The click comes after the release, so wait for it.
    addEventListener(type, () => press && setTimeout(release), true);
  }
  draw();
}

export function redraw() {
  if (!press) draw();
}

/** Wraps an event handler that changes what is shown. */
export function redrawing(handler) {
  return (event) => {
    handler(event);
    redraw();
  };
}

function hold(event) {
  if (event.button !== 0) return;
  clearTimeout(press);
  press = setTimeout(release, LONGEST_PRESS_MS);
}

function release() {
  clearTimeout(press);
  press = null;
  draw();
}
