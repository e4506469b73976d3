// A map that pans and zooms. What seldom changes is on the ground; what moves is drawn over it.
"use strict";

const SCALES = [1e-3, 1e5]; // pixels a metre

class SiteMap {
  /** `owner` has `ground(pen)`, `moment(pen)` and `tap(at, reach)`, and perhaps `moved(isZoom)`. */
  constructor(box, owner, keepsFingers) {
    Object.assign(this, { box, owner, centre: [0, 0], scale: 30, frames: 0, fitted: null });
    this.size = [box.clientWidth, box.clientHeight];
    this.pens = [new Pen(this), new Pen(this)];
    box.append(...this.pens.map((pen) => pen.canvas));
    const move = (...how) => this.move(...how);
    onPinch(box, move);
    onDrag(box, move, (at, isFinger) => owner.tap(at, isFinger ? 24 : 12), keepsFingers);
    new ResizeObserver(() => {
      this.size = [box.clientWidth, box.clientHeight];
      if (this.fitted) this.fit(this.fitted);
      this.redraw();
    }).observe(box);
  }

  pixel([x, y]) {
    const { centre, size, scale } = this;
    return [size[0] / 2 + scale * (x - centre[0]), size[1] / 2 - scale * (y - centre[1])];
  }

  place([x, y]) {
    const { centre, size, scale } = this;
    return [centre[0] + (x - size[0] / 2) / scale, centre[1] - (y - size[1] / 2) / scale];
  }

  move(factor, at, shift) {
    const held = this.place([at[0] - shift[0], at[1] - shift[1]]);
    this.scale = Math.min(Math.max(this.scale * factor, SCALES[0]), SCALES[1]);
    const now = this.place(at);
    this.centreOn(this.centre.map((one, axis) => one + held[axis] - now[axis]));
    this.owner.moved?.(factor !== 1);
  }

  centreOn(place) {
    Object.assign(this, { centre: place, fitted: null });
    this.redraw();
  }

  /** Shows all these points, also after a change of size. */
  fit(points) {
    const known = points.filter(([x]) => Number.isFinite(x));
    if (!known.length) return;
    const ends = [0, 1].map((axis) => [Math.min, Math.max].map((pick) => known.reduce((end, one) => pick(end, one[axis]), known[0][axis])));
    const scales = ends.map(([low, high], axis) => Math.max(0.94 * this.size[axis] - 40, 50) / (high - low));
    this.scale = Math.min(...scales) < Infinity ? Math.max(Math.min(...scales, SCALES[1]), SCALES[0]) : 100;
    this.centreOn(ends.map(([low, high]) => (low + high) / 2));
    this.fitted = known;
  }

  /** At the next frame; unless only the moment has changed, the ground too. */
  redraw(withGround = true) {
    this.isGroundDue ||= withGround;
    this.frame ??= requestAnimationFrame(() => {
      const [ground, moment] = this.pens;
      if (this.isGroundDue) {
        ground.begin();
        ground.grid();
        this.owner.ground(ground);
        ground.end();
      }
      moment.begin(ground.taken);
      this.owner.moment(moment);
      moment.end();
      Object.assign(this, { frame: null, isGroundDue: false, frames: this.frames + 1 });
    });
  }

  shapes(kind) {
    return this.pens.flatMap((pen) => pen.shapes).filter((one) => one.kind === kind);
  }

  /** The shape of this kind that is nearest to a pixel, within `reach`. */
  nearest(kind, at, reach) {
    const gap = (one) => Math.hypot(one.at[0] - at[0], one.at[1] - at[1]);
    return this.shapes(kind).filter((one) => gap(one) < reach).sort((a, b) => gap(a) - gap(b))[0];
  }
}
