// What the report's plots share.
"use strict";

const PLOT_CONFIG = { responsive: true, displayModeBar: false, showTips: false };
const AXIS = { gridcolor: "#e9edf2", zeroline: false, linecolor: "#b9c1cc", exponentformat: "none" };
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1c2430" };

/** The data that packing.py put inside `box`. */
function unpack(box) {
  return JSON.parse(box.querySelector("script").textContent, (_, value) => {
    if (value?.float32 === undefined) return value;
    const text = atob(value.float32);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return Float64Array.from(new Float32Array(bytes.buffer), (one) => one + value.base);
  });
}

/** A user's text, such that Plotly takes no part of it for markup, a template or a formula. */
function literal(text) {
  return text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** The last row of the rising `times` that is at or before `time`, or -1. */
function latestRow(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

function quantile(values, share) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return sorted[Math.round(share * (sorted.length - 1))];
}

/** A trace of dots. As lines of no length they are one shape, which is far quicker than markers. */
function dots(columns, color, width) {
  const doubled = (values) => Array.from(values).flatMap((one) => [one, one, NaN]);
  const entries = Object.entries(columns).map(([name, values]) => [name, doubled(values)]);
  return { ...Object.fromEntries(entries), mode: "lines", line: { color, width, simplify: false } };
}

/** The RMS error in metres that a row of a path states. */
function statedError(path, row) {
  return Math.hypot(path.stdX[row], path.stdY[row]);
}

/** The row of `path` that holds at `time`, or -1 before it, after it and in a gap. */
function rowAt(path, time) {
  const row = latestRow(path.t, time);
  const isOver = row === path.t.length - 1 && time - path.t[row] > path.patience;
  return row < 0 || isOver || Number.isNaN(path.x[row]) ? -1 : row;
}

/** A range, made `factor` times shorter about a `share` of its length, and moved by a share. */
function zoomed([low, high], factor, share, shift) {
  const [fixed, length] = [low + (share - shift) * (high - low), (high - low) / factor];
  return [fixed - share * length, fixed + (1 - share) * length];
}
