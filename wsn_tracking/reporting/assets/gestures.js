// Fingers and the mouse. `move(factor, at, shift)` is to zoom about a point of the box, in pixels.
"use strict";

const TAP_PIXELS = 8;

function pointIn(box, { clientX, clientY }) {
  const { left, top } = box.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

/** Two fingers zoom and move. One is left to the browser, and hidden from what is inside the box. */
function onPinch(box, move) {
  let last = null;
  const take = (event) => {
    event.stopPropagation();
    const fingers = [...event.touches].map((one) => pointIn(box, one));
    const [a, b] = fingers;
    const now = fingers.length === 2 && { size: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1, at: [0, 1].map((i) => (a[i] + b[i]) / 2) };
    if (now && event.cancelable) event.preventDefault();
    if (now && last) move(now.size / last.size, now.at, [0, 1].map((i) => now.at[i] - last.at[i]));
    last = now;
  };
  for (const name of ["touchstart", "touchmove", "touchend", "touchcancel"]) {
    box.addEventListener(name, take, { capture: true, passive: false });
  }
}

/** The wheel zooms, and a drag moves; that of a finger only if the box `keepsFingers`. */
function onDrag(box, move, tap, keepsFingers) {
  let drag = null;
  box.onpointerdown = (event) => {
    const at = pointIn(box, event);
    drag = event.isPrimary && !event.button ? { from: at, at, isTap: true } : null;
    if (drag) box.setPointerCapture(event.pointerId);
  };
  box.onpointermove = (event) => {
    if (!drag || !event.isPrimary) return;
    const at = pointIn(box, event);
    drag.isTap &&= Math.hypot(at[0] - drag.from[0], at[1] - drag.from[1]) < TAP_PIXELS;
    if (drag.isTap || (event.pointerType === "touch" && !keepsFingers)) return;
    move(1, at, [at[0] - drag.at[0], at[1] - drag.at[1]]);
    drag.at = at;
  };
  box.onpointerup = box.onpointercancel = (event) => {
    if (drag?.isTap && event.type === "pointerup") tap(drag.from, event.pointerType === "touch");
    drag = null;
  };
  const turn = (event) => {
    event.preventDefault();
    move(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), pointIn(box, event), [0, 0]);
  };
  box.addEventListener("wheel", turn, { passive: false });
}
