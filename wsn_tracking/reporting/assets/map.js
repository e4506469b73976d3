// The report's map: the stretch of time that the time axis shows, and one moment over it.
"use strict";

const UNSETTLED = 5; // times the usual stated error; such first guesses do not widen the view
const MOST_TAGS_WITH_READINGS = 3;
const MOST_NAMED_TAGS = 12;

class RunMap {
  /** `seek(time)` and `showAnchor(row)` answer a click. */
  constructor(scene, view, box, seek, showAnchor) {
    Object.assign(this, { scene, view, seek, showAnchor, faults: new Map(scene.anchors.faults) });
    this.map = new SiteMap(box, this, false);
    this.map.fit([...this.anchorPoints(), ...this.trackPoints()]);
  }

  anchorPoints(anchors = this.scene.anchors) {
    return Array.from(anchors.x, (x, row) => [x, anchors.y[row], anchors.z[row]]);
  }

  rowsShown(path) {
    const [from, to] = this.view.window;
    const first = Math.max(latestRow(path.t, from), 0);
    return Array.from({ length: latestRow(path.t, to) + 1 - first }, (_, i) => first + i);
  }

  pointsOf(path, rows = this.rowsShown(path)) {
    return rows.map((row) => [path.x[row], path.y[row]]);
  }

  trackPoints() {
    return [...this.view.paths, ...this.view.truths].flatMap((path) => {
      const rows = this.rowsShown(path);
      const limit = path.stdX && UNSETTLED * quantile(rows.map((row) => statedError(path, row)), 0.5);
      return this.pointsOf(path, rows.filter((row) => !limit || statedError(path, row) <= limit));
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

  /** A click on a line between two estimates goes to the later, which is the one that jumped. */
  tap(at, reach) {
    const { map, view } = this;
    const anchor = map.nearest("anchor", at, reach);
    if (anchor) return this.showAnchor(this.scene.anchors.ids.indexOf(anchor.id));
    const [x, y] = map.place(at);
    let best = { gap: reach / map.scale };
    for (const path of [...view.paths, ...view.smoothed, ...view.truths]) {
      for (const row of this.rowsShown(path)) {
        const [dx, dy] = [path.x, path.y].map((axis) => axis[row - 1] - axis[row] || 0);
        const share = Math.min(Math.max(((x - path.x[row]) * dx + (y - path.y[row]) * dy) / (dx * dx + dy * dy) || 0, 0), 1);
        const gap = Math.hypot(path.x[row] + share * dx - x, path.y[row] + share * dy - y);
        if (gap < best.gap) best = { gap, time: path.t[row] };
      }
    }
    if ("time" in best) this.seek(best.time);
  }

  ground(pen) {
    const { view, scene } = this;
    const { anchors, obstacles, givenAnchors } = scene;
    const corners = obstacles ? Array.from(obstacles.x, (x, row) => [x, obstacles.y[row]]) : [];
    pen.obstacles(Array.from({ length: corners.length / 4 }, (_, box) => corners.slice(4 * box, 4 * box + 4)));
    for (const { x, y, colour } of view.sketches) {
      pen.lines("sketch", Array.from(x, (one, row) => [[one, y[row]], [one + 1 / this.map.scale, y[row]]]), { stroke: colour, width: 2.5, opacity: 0.3 });
    }
    for (const path of view.truths) pen.lines("true path", [this.pointsOf(path)], { stroke: COLOURS.truth });
    for (const path of [...view.paths].reverse()) pen.lines("path", [this.pointsOf(path)], { stroke: path.colour, width: 1.4 });
    for (const path of view.smoothed) pen.lines("smoothed", [this.pointsOf(path)], { stroke: path.colour, width: 2.5, dash: [1, 5] });
    const places = this.anchorPoints();
    this.anchorPoints(givenAnchors ?? { x: [] }).forEach((place, row) => {
      pen.lines("move", [[place, places[row]]], { stroke: COLOURS.anchor });
      pen.dot("given", place, 4, { stroke: COLOURS.anchor });
    });
    const woken = new Set(anchors.woken);
    const all = places.map(([x, y], row) => ({ id: anchors.ids[row], x, y, fault: this.faults.get(row), isWoken: woken.has(row) }));
    pen.anchors(all.filter((one, row) => one.fault || one.isWoken || row % anchors.stride === 0));
  }

  moment(pen) {
    const { view, scene } = this;
    const now = view.paths.map((path) => [path, rowAt(path, view.time)]).filter(([, row]) => row >= 0);
    const firstOfTag = new Map([...now].reverse().map((pair) => [pair[0].tag, pair]));
    const withReadings = [...firstOfTag.values()].reverse().slice(0, view.shows("readings") ? MOST_TAGS_WITH_READINGS : 0);
    for (const [path, row] of withReadings) this.readings(pen, path, row);
    for (const truth of view.truths) {
      const [path, row] = firstOfTag.get(truth.tag) ?? [];
      this.truth(pen, truth, path ? path.t[row] : view.time);
    }
    for (const [path, row] of now.reverse()) {
      const [id, place, stdX, stdY] = [scene.tags[path.tag], [path.x[row], path.y[row]], path.stdX[row], path.stdY[row]];
      const covariance = [stdX ** 2, path.correlation[row] * stdX * stdY, stdY ** 2];
      pen.tag({ id, place, covariance, colour: path.colour, radius: path.radius?.[row], yaw: path.yaw?.[row], yawStd: path.yawStd?.[row] });
      const status = path.status[row] ? ` (${scene.statuses[path.status[row]].name})` : "";
      if ((firstOfTag.size <= MOST_NAMED_TAGS || status) && firstOfTag.get(path.tag)[0] === path) pen.label(shortened(id, 30) + status, place);
    }
  }

  readings(pen, path, row) {
    const tag = [path.x[row], path.y[row], path.z[row]];
    const { x, y, z } = path.usesGivenAnchors ? this.scene.givenAnchors : this.scene.anchors;
    const placeOf = (anchor) => [x[anchor], y[anchor], z[anchor]];
    for (const { kind, hold, t, anchor, reference, value } of path.readings) {
      const slack = 0.05 * hold;
      for (let i = latestRow(t, path.t[row] + slack); i >= 0 && t[i] >= path.t[row] - hold - slack; i--) {
        const points = readingPoints(kind, placeOf(anchor[i]), reference && placeOf(reference[i]), value[i], tag);
        pen.reading(points, path.colour, this.faults.has(anchor[i]));
      }
    }
  }

  truth(pen, truth, time) {
    const row = latestRow(truth.t, time);
    const next = Math.min(row + 1, truth.t.length - 1);
    if (row < 0 || (next === row && time > truth.t[row] + 1e-3)) return;
    const share = (time - truth.t[row]) / (truth.t[next] - truth.t[row]);
    const place = [truth.x, truth.y].map((axis) => axis[row] + (share > 0 && next > row ? share * (axis[next] - axis[row]) : 0));
    if (Number.isNaN(place[0])) return;
    pen.cross("truth", place, COLOURS.truth);
    if (Number.isFinite(truth.yaw?.[row])) pen.heading("true heading", place, truth.yaw[row], 0, COLOURS.truth);
    if (truth.radius?.[row] > 0) pen.dot("disc", place, truth.radius[row] * this.map.scale, { stroke: COLOURS.truth });
  }
}
