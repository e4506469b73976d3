// Draws the things of a site on one canvas. `shapes` lists them, with their places in pixels.
"use strict";

const INK = "#1c2430";
const MOST_NAMED_ANCHORS = 30;
const KNOWN_YAW_STD = 0.6; // rad; a heading that is less sure is not drawn
const ARROW = 24; // pixels

class Pen {
  constructor(map) {
    this.map = map;
    this.canvas = element("canvas", {});
    this.context = this.canvas.getContext("2d");
    this.shapes = [];
  }

  /** Labels keep clear of the `taken` rectangles, and of each other. */
  begin(taken = []) {
    const { canvas, context, map } = this;
    const [width, height] = map.size.map((one) => Math.round(one * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, ...map.size);
    Object.assign(context, { font: "12px system-ui, sans-serif", lineJoin: "round", lineCap: "round" });
    Object.assign(this, { shapes: [], labels: [], taken: [...taken] });
  }

  /** Writes the labels over all else, the first asked for first. */
  end() {
    const { context, taken, map } = this;
    for (const { text, at: [x, y], colour, gap } of this.labels) {
      const width = context.measureText(text).width;
      const places = [[x + gap, y - gap], [x - gap - width, y - gap], [x + gap, y + gap + 9], [x - gap - width, y + gap + 9]];
      const isFree = ([left, base]) =>
        left > 0 && left + width < map.size[0] && base > 11 && base < map.size[1] &&
        taken.every((other) => left > other.right || left + width < other.left || Math.abs(base - other.base) > 12);
      const place = places.find(isFree);
      if (!place) continue;
      taken.push({ left: place[0] - 2, right: place[0] + width + 2, base: place[1] });
      Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour, globalAlpha: 1 }).setLineDash([]);
      context.strokeText(text, ...place);
      context.fillText(text, ...place);
      this.shapes.push({ kind: "label", text, at: place });
    }
  }

  label(text, place, colour = INK, gap = 7) {
    this.labels.push({ text: shortened(text, 44), at: this.map.pixel(place), colour, gap });
  }

  /** Paints the path that `trace` makes. `look` has `stroke`, `fill`, `width`, `dash` and opacities. */
  paint(look, trace) {
    const { context } = this;
    context.beginPath();
    trace(context);
    if (look.fill) Object.assign(context, { fillStyle: look.fill, globalAlpha: look.fillOpacity ?? 1 }).fill("evenodd");
    if (!look.stroke) return;
    context.setLineDash(look.dash ?? []);
    Object.assign(context, { strokeStyle: look.stroke, lineWidth: look.width ?? 1, globalAlpha: look.opacity ?? 1 }).stroke();
  }

  /** Each line is a list of points, which a NaN breaks. Points within a pixel of the last are skipped. */
  lines(kind, lines, look) {
    this.shapes.push({ kind, lines });
    this.paint(look, (context) => {
      for (const points of lines) {
        let last = null;
        for (const point of points) {
          const at = this.map.pixel(point);
          if (Number.isNaN(at[0])) last = null;
          else if (!last) context.moveTo(...(last = at));
          else if (Math.abs(at[0] - last[0]) + Math.abs(at[1] - last[1]) > 0.7) context.lineTo(...(last = at));
        }
        if (look.fill) context.closePath();
      }
    });
  }

  dot(kind, place, radius, look, more) {
    const at = this.map.pixel(place);
    this.shapes.push({ kind, at, place, ...more });
    this.paint(look, (context) => context.arc(...at, radius, 0, 2 * Math.PI));
  }

  cross(kind, place, stroke) {
    const at = this.map.pixel(place);
    this.shapes.push({ kind, at, place });
    this.paint({ stroke, width: 1.5 }, (context) => {
      context.rect(at[0] - 7, at[1], 14, 0);
      context.rect(at[0], at[1] - 7, 0, 14);
    });
  }

  grid() {
    const { map, context } = this;
    const rough = 70 / map.scale;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((one) => one * power >= rough);
    const [[left, top], [right, bottom]] = [map.place([0, 0]), map.place(map.size)];
    const ticks = (low, high) => Array.from({ length: Math.min((high - low) / step + 1, 200) }, (_, i) => (Math.ceil(low / step) + i) * step);
    const [xs, ys] = [ticks(left, right), ticks(bottom, top)];
    this.lines("grid", [...xs.map((x) => [[x, bottom], [x, top]]), ...ys.map((y) => [[left, y], [right, y]])], { stroke: "#e9edf2" });
    const text = (value) => `${(value + 0).toFixed(Math.max(0, -Math.floor(Math.log10(step))))} m`;
    context.fillStyle = "#6b7482";
    for (const x of xs) if (map.pixel([x, 0])[0] > 40) context.fillText(text(x), map.pixel([x, 0])[0] + 3, map.size[1] - 4);
    for (const y of ys) if (map.pixel([0, y])[1] < map.size[1] - 16) context.fillText(text(y), 3, map.pixel([0, y])[1] - 3);
  }

  obstacles(outlines) {
    if (outlines.length) this.lines("obstacles", outlines, { fill: COLOURS.obstacle, stroke: COLOURS.obstacle, width: 0.6 });
  }

  /** Each has `id`, `x`, `y`, and perhaps a `fault`, `isUnheard` or `isWoken`. */
  anchors(anchors) {
    const isFew = anchors.length <= MOST_NAMED_ANCHORS;
    const usual = isFew ? 7 : anchors.length < 200 ? 5 : 2.5;
    for (const one of [...anchors.filter((a) => a.fault), ...anchors.filter((a) => !a.fault)]) {
      const [place, size] = [[one.x, one.y], one.fault ? 10 : usual];
      const [x, y] = this.map.pixel(place);
      const colour = one.fault ? COLOURS.fault : one.isWoken ? COLOURS.woken : isFew ? COLOURS.anchor : COLOURS.faint;
      this.shapes.push({ kind: "anchor", at: [x, y], place, id: one.id });
      this.paint({ fill: one.isUnheard ? "#fff" : colour, stroke: one.isUnheard && colour }, (context) => {
        for (const turn of [0, 1, 2, 0]) context.lineTo(x + size * Math.sin((turn * 2 * Math.PI) / 3), y - size * Math.cos((turn * 2 * Math.PI) / 3));
      });
      if (one.fault || isFew) this.label(one.fault ? `${shortened(one.id, 30)}: ${one.fault}` : one.id, place, colour, 0.8 * size);
    }
  }

  reading(points, colour, isFaulty) {
    this.lines("reading", [points], isFaulty ? { stroke: COLOURS.fault, dash: [6, 4], width: 1.5 } : { stroke: colour, opacity: 0.35 });
  }

  /** The wedge holds 95 % of the heading. */
  heading(kind, place, yaw, std, colour) {
    if (!(std < KNOWN_YAW_STD)) return;
    const [x, y] = this.map.pixel(place);
    this.shapes.push({ kind, at: [x, y], yaw });
    this.paint({ fill: colour, fillOpacity: 0.25 }, (context) => {
      context.moveTo(x, y);
      context.arc(x, y, ARROW, -yaw - 1.96 * std, -yaw + 1.96 * std);
    });
    const tip = (length, turn) => [x + length * Math.cos(yaw + turn), y - length * Math.sin(yaw + turn)];
    const corners = [[x, y], tip(ARROW, 0), tip(ARROW - 6, 0.22), tip(ARROW, 0), tip(ARROW - 6, -0.22)];
    this.paint({ stroke: colour, width: std ? 2.5 : 1.2 }, (context) => corners.forEach((one) => context.lineTo(...one)));
  }

  /** `covariance` is [xx, xy, yy]. A tag that `isStale` is hollow, and has no ellipse. */
  tag({ id, place, covariance, radius, yaw, yawStd, colour, isStale }) {
    const filled = { stroke: colour, fill: colour, fillOpacity: 0.15, width: 1.2 };
    if (radius > 0) this.dot("disc", place, radius * this.map.scale, filled);
    if (!isStale) {
      const [[long, short, angle], at] = [ellipseOf(covariance), this.map.pixel(place)];
      const halves = [long, short].map((one) => Math.min(one * this.map.scale, 1e5));
      this.shapes.push({ kind: "ellipse", at });
      this.paint(filled, (context) => context.ellipse(...at, ...halves, -angle, 0, 2 * Math.PI));
      this.heading("heading", place, yaw, yawStd, colour);
    }
    this.dot("tag", place, 4.5, isStale ? { fill: "#fff", stroke: colour, width: 1.5 } : { fill: colour, stroke: "#fff" }, { id });
  }
}
