// Panels on one time axis: the error, the heading, the radius, status and findings, and each anchor's residuals.
"use strict";

const TIME_MARGIN = { l: 52, r: 8, t: 4, b: 38, autoexpand: false };
const TITLE_HEIGHT = 20;
const MOST_DOTS = 2000; // in a strip; more residuals are drawn as a line, which is quicker
const MOST_NAMED_ROWS = 12;
const WITHIN_SCALE = 0.98; // of each anchor's residuals in view

class Timeline {
  constructor(scene, box, cursor) {
    this.scene = scene;
    this.box = box;
    this.cursor = cursor;
  }

  async draw(view) {
    this.view = view;
    const panels = [this.errorPanel(), this.headingPanel(), this.radiusPanel(), this.statusPanel(), ...this.residualPanels()].filter(Boolean);
    const total = panels.reduce((sum, panel) => sum + TITLE_HEIGHT + panel.height, 0);
    const origin = this.scene.timeOrigin;
    const layout = {
      font: FONT,
      margin: TIME_MARGIN,
      showlegend: false,
      hovermode: "closest",
      annotations: [],
      xaxis: {
        ...AXIS,
        title: { text: origin ? `time since ${origin.toFixed(1)} (s)` : "time (s)", standoff: 4 },
        range: [...view.window],
        anchor: "free",
        position: 0,
      },
    };
    const traces = [];
    let top = total;
    panels.forEach((panel, index) => {
      const suffix = index ? index + 1 : "";
      top -= TITLE_HEIGHT;
      const domain = [Math.max(top - panel.height, 0) / total, top / total];
      layout[`yaxis${suffix}`] = { ...AXIS, fixedrange: true, tickfont: { size: 10 }, domain, ...panel.axis };
      const label = { showarrow: false, xref: "paper", x: 0, xanchor: "left", yanchor: "bottom", borderpad: 0 };
      layout.annotations.push(
        { ...label, text: panel.title, yref: "paper", y: domain[1], font: { color: panel.colour } },
        ...(panel.rowNames ?? []).map((text, y) => ({ ...label, text, yref: `y${suffix}`, y, yshift: 3, font: { size: 10 } })),
      );
      // Plotly leaves out an axis that has no trace.
      traces.push(...[{ x: [], y: [] }, ...panel.traces].map((trace) => ({ ...trace, yaxis: `y${suffix}` })));
      top -= panel.height;
    });
    layout.height = total + TIME_MARGIN.t + TIME_MARGIN.b;
    this.box.style.height = `${layout.height}px`;
    await Plotly.react(this.box, traces, layout, { ...PLOT_CONFIG, doubleClick: false });
    this.drawCursor();
  }

  /** How far along the time axis a pixel of the box is. */
  shareAt(x) {
    return (x - TIME_MARGIN.l) / (this.box.clientWidth - TIME_MARGIN.l - TIME_MARGIN.r);
  }

  drawCursor() {
    const { l, r, t, b } = TIME_MARGIN;
    const [from, to] = this.view.window;
    const share = (this.view.time - from) / (to - from);
    this.cursor.hidden = share < 0 || share > 1;
    const left = l + share * (this.box.clientWidth - l - r);
    Object.assign(this.cursor.style, { left: `${left}px`, top: `${t}px`, bottom: `${b}px` });
  }

  curve(t, y, name, line, unit = " m") {
    const hovertemplate = `${literal(name)}<br>%{y:.3g}${unit} at %{x:.2f} s<extra></extra>`;
    return { x: t, y, mode: "lines", line, hovertemplate };
  }

  nameOf(path) {
    const tag = this.scene.tags[path.tag];
    return this.scene.trackers.length > 1 ? `${path.label}: ${tag}` : tag;
  }

  errorPanel() {
    const { errors, paths, bounds } = this.view;
    const stated = paths.map((path) => path.t.map((_, row) => statedError(path, row)));
    const traces = [
      ...errors.map((one) => ({ ...this.curve(one.t, one.value, `error of ${this.nameOf(one)}`, { color: one.colour, width: 1 }), opacity: 0.5 })),
      ...paths.map((path, i) => this.curve(path.t, stated[i], `stated by ${this.nameOf(path)}`, { color: path.colour, width: 2 })),
      ...bounds.map((one) => this.curve(one.t, one.value, "posterior Cramér-Rao bound", { color: COLOURS.truth, width: 1.2, dash: "dash" })),
    ];
    // An error that happens to pass through zero would stretch the axis.
    const low = Math.min(...traces.map(({ y }) => quantile(y, 0.02) || Infinity)) / 1.5;
    const high = Math.max(...traces.map(({ y }) => quantile(y, 1) || 0)) * 1.2;
    const range = low < high ? [Math.log10(Math.max(low, high / 1e6)), Math.log10(high)] : undefined;
    const parts = [errors.length && "error (thin)", "stated error (bold)", bounds.length && "bound (dashed)"];
    const title = parts.filter(Boolean).join(", ");
    const dtick = high / low > 300 ? 1 : high / low > 4 ? "D2" : undefined;
    const axis = { type: "log", range, dtick, tickformat: "~g" };
    return { title: title[0].toUpperCase() + title.slice(1) + ", in m", height: 170, traces, axis };
  }

  headingPanel() {
    const inDegrees = (values) => values.map((one) => (one * 180) / Math.PI);
    const [paths, errors] = [this.view.paths.filter((path) => path.yawStd), this.view.headingErrors];
    const traces = [
      ...errors.map((one) => ({ ...this.curve(one.t, inDegrees(one.value), `heading error of ${this.nameOf(one)}`, { color: one.colour, width: 1 }, "°"), opacity: 0.5 })),
      ...paths.map((path) => this.curve(path.t, inDegrees(path.yawStd), `stated by ${this.nameOf(path)}`, { color: path.colour, width: 2 }, "°")),
    ];
    const title = errors.length ? "Heading: error (thin) and stated error (bold)" : "Heading: stated error";
    return paths.length && { title, height: 90, traces, axis: { type: "log", range: [-1, 2.3], dtick: 1, ticksuffix: "°" } };
  }

  radiusPanel() {
    const traces = [...this.view.truths, ...this.view.paths]
      .filter((path) => path.radius)
      .map((path) => this.curve(path.t, path.radius, `radius of ${this.scene.tags[path.tag]}`, { color: path.colour ?? COLOURS.truth, width: 1.2 }));
    return traces.length && { title: "Radius", height: 80, traces, axis: { ticksuffix: " m" } };
  }

  statusPanel() {
    const { paths } = this.view;
    const { findings, statuses } = this.scene;
    const count = paths.length + findings.length;
    const isNamed = count <= MOST_NAMED_ROWS;
    const height = isNamed ? 22 * count + 4 : Math.min(8 * count, 150);
    const width = Math.min(7, (0.8 * height) / count);
    const bars = (spans, color, isMarked) => ({
      x: spans.flatMap(({ from, to }) => [from, to, NaN]),
      y: spans.flatMap(({ row }) => [row, row, NaN]),
      text: spans.flatMap(({ text }) => [text, text, ""]),
      mode: "lines",
      line: { color, width: isMarked ? width : 0.6 * width },
      hoverinfo: "text",
    });
    const traces = statuses.map(({ name, colour }, grade) => {
      const spans = paths.flatMap((path, index) => {
        const { from, to, status } = path.stretches;
        const [row, text] = [findings.length + index, literal(`${this.nameOf(path)}: ${name}`)];
        return [...status.keys()].filter((i) => status[i] === grade).map((i) => ({ from: from[i], to: to[i], row, text }));
      });
      return bars(spans, colour, grade > 0);
    });
    traces.push(bars(findings.map((one, row) => ({ ...one, row, text: literal(one.symptom) })), COLOURS.fault, true));
    const names = [...findings.map((one) => one.name), ...paths.map((path) => this.nameOf(path))];
    return {
      title: "Status and findings",
      height,
      traces,
      rowNames: isNamed ? names.map((name) => literal(shortened(name, 48))) : [],
      axis: { range: [count - 0.6, -0.85], visible: false },
    };
  }

  residualPanels() {
    const { anchors } = this.scene;
    const { strips, window: [from, to] } = this.view;
    const faults = new Map(anchors.faults);
    const rowsOf = ({ t, tag }) => [...t.keys()].filter((row) => t[row] >= from && t[row] <= to && (Number.isNaN(tag[row]) || this.view.showsTag(tag[row])));
    const shown = strips.map(rowsOf);
    const reaches = strips.map(({ value }, index) => quantile(shown[index].map((row) => Math.abs(value[row])), WITHIN_SCALE) || 0);
    return strips.map(({ anchor, unit, t, value }, index) => {
      const [rows, color] = [shown[index], faults.has(anchor) ? COLOURS.fault : COLOURS.anchor];
      const tick = Number((1.1 * Math.max(1e-6, ...reaches.filter((_, other) => strips[other].unit === unit))).toPrecision(2));
      const columnsOf = (some) => ({
        x: some.map((row) => t[row]),
        y: some.map((row) => Math.max(Math.min(value[row], 1.1 * tick), -1.1 * tick)),
        customdata: some.map((row) => value[row]),
      });
      const hovertemplate = `${literal(anchors.ids[anchor])}: %{customdata:.3g} ${unit} at %{x:.2f} s<extra></extra>`;
      const isBeyond = (row) => Math.abs(value[row]) > 1.1 * tick;
      const [within, beyond] = [columnsOf(rows.filter((row) => !isBeyond(row))), columnsOf(rows.filter(isBeyond))];
      const symbol = beyond.y.map((one) => (one > 0 ? "triangle-up" : "triangle-down"));
      return {
        title: `Residuals of ${literal(shortened(anchors.ids[anchor], 40))}${faults.has(anchor) ? `: ${faults.get(anchor)}` : ""}`,
        colour: color,
        height: 46,
        traces: [
          { ...(rows.length > MOST_DOTS ? { ...within, mode: "lines", line: { color, width: 0.7 } } : dots(within, color, 2.5)), hovertemplate },
          { ...beyond, mode: "markers", marker: { symbol, color, size: 6 }, hovertemplate },
        ],
        axis: { range: [-1.25 * tick, 1.25 * tick], tickvals: [-tick, 0, tick], ticktext: [`−${tick} ${unit}`, "0", `${tick} ${unit}`] },
      };
    });
  }
}
