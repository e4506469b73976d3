// The map of the whole run, or of the stretch of time that the time axis shows.
"use strict";

const MAP_MARGIN = { l: 58, r: 8, t: 8, b: 38, autoexpand: false };
const MOST_NAMED_ANCHORS = 30;
const UNSETTLED = 5; // times the usual stated error; such first guesses do not widen the view

class SiteMap {
  constructor(scene, box, svg) {
    this.scene = scene;
    this.box = box;
    this.moment = new Moment(scene, svg);
    this.ranges = null;
  }

  async draw(view) {
    this.view = view;
    const traces = [
      ...this.obstacleTraces(),
      ...view.sketches.map((sketch) => this.sketchTrace(sketch)),
      ...view.truths.map((path) => this.pathTrace(path, "truth of ", { color: this.scene.colours.truth, width: 1 })),
      ...[...view.paths].reverse().map((path) => this.pathTrace(path, `${path.label}: `, { color: path.colour, width: 1.4 })),
      ...view.smoothed.map((path) => this.pathTrace(path, "smoothed: ", { color: path.colour, width: 2.5, dash: "dot" })),
      ...this.anchorTraces(),
    ];
    const [x, y] = this.ranges ?? this.around([...this.anchorPoints(), ...this.trackPoints()]);
    const layout = {
      font: FONT,
      margin: MAP_MARGIN,
      showlegend: false,
      dragmode: "pan",
      xaxis: { ...AXIS, title: { text: "x (m)", standoff: 4 }, range: [...x] },
      yaxis: { ...AXIS, title: { text: "y (m)", standoff: 4 }, range: [...y], scaleanchor: "x" },
    };
    await Plotly.react(this.box, traces, layout, { ...PLOT_CONFIG, scrollZoom: true });
    this.drawMoment();
  }

  /** `moving` has the ranges of a drag that Plotly has not finished yet. */
  drawMoment(moving = {}) {
    const [x, y] = ["xaxis", "yaxis"].map((axis) =>
      this.box.layout[axis].range.map((end, i) => moving[`${axis}.range[${i}]`] ?? end),
    );
    this.ranges = [x, y];
    const { l, r, t, b } = MAP_MARGIN;
    const size = { width: this.box.clientWidth - l - r, height: this.box.clientHeight - t - b };
    this.moment.draw({ left: l, top: t, ...size, x, y }, this.view);
  }

  zoomTo(points) {
    if (!points.length) return;
    const [x, y] = this.around(points);
    Plotly.relayout(this.box, { "xaxis.range": x, "yaxis.range": y });
  }

  /** Ranges of equal scale that hold the points. */
  around(points) {
    const { l, r, t, b } = MAP_MARGIN;
    const pixels = [this.box.clientWidth - l - r, this.box.clientHeight - t - b];
    const ends = [0, 1].map((axis) => [0, 1].map((end) => quantile(points.map((point) => point[axis]), end)));
    const scale = 1.3 * Math.max(...ends.map(([low, high], axis) => (high - low || 1e-3) / pixels[axis]));
    return ends.map(([low, high], axis) => [-1, 1].map((side) => (low + high + side * scale * pixels[axis]) / 2));
  }

  anchorPoints() {
    return Array.from(this.scene.anchors.x, (x, row) => [x, this.scene.anchors.y[row]]);
  }

  trackPoints() {
    return [...this.view.paths, ...this.view.truths].flatMap((path) => {
      const [first, end] = this.rowsShown(path);
      const rows = Array.from({ length: end - first }, (_, i) => first + i);
      const limit = path.stdX && UNSETTLED * quantile(rows.map((row) => statedError(path, row)), 0.5);
      return rows.filter((row) => !limit || statedError(path, row) <= limit).map((row) => [path.x[row], path.y[row]]);
    });
  }

  /** Some ellipses' width round the first tag that is there now. */
  tagPoints() {
    const path = this.view.paths.find((one) => rowAt(one, this.view.time) >= 0);
    if (!path) return [];
    const row = rowAt(path, this.view.time);
    const reach = 8 * statedError(path, row) + 2 * (path.radius?.[row] || 0);
    return [-reach, reach].map((step) => [path.x[row] + step, path.y[row] + step]);
  }

  rowsShown(path) {
    const [from, to] = this.view.window;
    return [Math.max(latestRow(path.t, from), 0), latestRow(path.t, to) + 1];
  }

  pathTrace(path, prefix, line) {
    const [x, y, customdata] = [path.x, path.y, path.t].map((column) => column.slice(...this.rowsShown(path)));
    const hovertemplate = `${literal(prefix + this.scene.tags[path.tag])}<br>%{customdata:.2f} s<extra></extra>`;
    return { x, y, customdata, hovertemplate, line, mode: "lines", meta: "path" };
  }

  obstacleTraces() {
    const { obstacles, colours } = this.scene;
    const line = { color: colours.obstacle, width: 0.5 };
    const look = { mode: "lines", line, fill: "toself", fillcolor: colours.obstacle, hoverinfo: "skip", meta: "obstacles" };
    return obstacles ? [{ ...obstacles, ...look }] : [];
  }

  sketchTrace({ x, y, colour }) {
    return { ...dots({ x, y }, colour, 3), hoverinfo: "skip", opacity: 0.3 };
  }

  anchorTraces() {
    const { anchors, givenAnchors, colours } = this.scene;
    const isFew = anchors.ids.length <= MOST_NAMED_ANCHORS;
    const trace = (rows, color, size, isNamed, note = () => "") => ({
      x: rows.map((row) => anchors.x[row]),
      y: rows.map((row) => anchors.y[row]),
      customdata: rows,
      text: rows.map((row, i) => literal(anchors.ids[row] + note(i))),
      mode: isNamed ? "markers+text" : "markers",
      textposition: "top center",
      textfont: { color },
      cliponaxis: false,
      marker: { symbol: "triangle-up", color, size },
      hoverinfo: "text",
      meta: "anchors",
    });
    const faulty = anchors.faults.map(([row]) => row);
    const sound = [...anchors.ids.keys()].filter((row) => row % anchors.stride === 0 && !faulty.includes(row));
    const size = isFew ? 11 : anchors.ids.length < 200 ? 8 : 4;
    const traces = [
      trace(sound, isFew ? colours.anchor : colours.faint, size, isFew),
      trace([...anchors.woken], colours.woken, size + 1, false, () => ": woken"),
      trace(faulty, colours.fault, 15, true, (i) => `: ${anchors.faults[i][1]}`),
    ];
    if (!givenAnchors) return traces;
    const ways = (axis) => [...anchors[axis]].flatMap((end, row) => [givenAnchors[axis][row], end, NaN]);
    const marker = { symbol: "circle-open", size: 9, color: colours.anchor };
    return [
      { x: ways("x"), y: ways("y"), mode: "lines", line: { color: colours.anchor, width: 1 }, hoverinfo: "skip" },
      { x: givenAnchors.x, y: givenAnchors.y, mode: "markers", marker, hoverinfo: "text", text: anchors.ids.map((id) => `${literal(id)} as given`) },
      ...traces,
    ];
  }
}
