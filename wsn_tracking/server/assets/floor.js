// The live map.
"use strict";

const MOST_NAMED_TAGS = 40;

class Floor {
  constructor(link, teaching, follow) {
    Object.assign(this, { link, teaching, follow, isCentring: false, health: new Map(), anchors: new Map() });
    this.map = new SiteMap(byId("map"), this, true);
  }

  /** Keeps the view, unless that showed the whole site. */
  useSite() {
    const isFirst = !this.anchors.size;
    this.anchors = new Map(this.link.site.anchors.map((one) => [one.id, one]));
    if (isFirst || this.map.fitted) this.fit();
    this.map.redraw();
  }

  useStatus() {
    const health = this.link.status?.health ?? [];
    const hasChanged = String(health) !== String([...this.health]);
    this.health = new Map(health);
    this.map.redraw(hasChanged);
  }

  fit() {
    const { site } = this.link;
    this.isCentring = false;
    if (site) this.map.fit([...site.anchors.map(({ x, y }) => [x, y]), ...site.obstacles.flat(), ...site.zones.flatMap((one) => one.rings.flat())]);
  }

  useTags() {
    const place = this.isCentring && !this.teaching.isOn && this.link.tags.get(this.link.followed)?.place;
    if (place) this.map.centreOn(place);
    else this.map.redraw(false);
  }

  moved(isZoom) {
    this.isCentring &&= isZoom;
  }

  tap(at, reach) {
    if (this.teaching.isOn) this.teaching.mark(this.map.place(at));
    else this.follow(this.map.nearest("tag", at, reach)?.id ?? this.link.followed);
    this.map.redraw(false);
  }

  faultOf(anchor) {
    return this.health.get(anchor) === "unheard" ? undefined : this.health.get(anchor);
  }

  ground(pen) {
    const { site } = this.link;
    if (!site) return;
    pen.obstacles(site.obstacles);
    pen.anchors(site.anchors.map((one) => ({ ...one, fault: this.faultOf(one.id), isUnheard: this.health.get(one.id) === "unheard" })));
    for (const { name, rings } of site.zones.filter((one) => one.rings.length)) {
      pen.lines("zone", rings, { stroke: COLOURS.zone, dash: [5, 4], fill: COLOURS.zone, fillOpacity: 0.06 });
      const corner = rings[0].reduce((best, one) => (one[0] + one[1] < best[0] + best[1] ? one : best));
      pen.label(name, corner, COLOURS.zone, 5);
    }
  }

  moment(pen) {
    const { link, map } = this;
    const { status, site, tags } = link;
    const isDown = Boolean(link.failure);
    const followed = tags.get(link.followed);
    for (const [row, id] of (site?.revision === status?.revision && status?.centres) || []) {
      const look = { stroke: COLOURS.zone, dash: [5, 4], fill: COLOURS.zone, fillOpacity: 0.06 };
      if (tags.has(id)) pen.dot("zone", tags.get(id).place, site.zones[row].radius * map.scale, look);
    }
    if (followed && !isDown) this.readings(pen, followed);
    const isCrowded = tags.size > MOST_NAMED_TAGS;
    for (const tag of tags.values()) {
      const trail = isCrowded && tag !== followed ? tag.trail.slice(-8) : tag.trail;
      if (trail.length) pen.lines("trail", [[...trail, tag.place]], { stroke: tag.colour, width: tag === followed ? 2.5 : 1.4, opacity: 0.6 });
    }
    if (followed) pen.label(followed.id, followed.place);
    const isInView = ({ place }) => map.pixel(place).every((one, axis) => one > 0 && one < map.size[axis]);
    const areNamed = [...tags.values()].filter(isInView).length <= MOST_NAMED_TAGS;
    for (const { id, place, colour, estimate: one } of tags.values()) {
      const [covariance, isStale] = [[one.cov_xx, one.cov_xy, one.cov_yy], isDown || one.status === "lost"];
      pen.tag({ id, place, colour, covariance, isStale, radius: one.radius, yaw: one.yaw, yawStd: Math.sqrt(one.cov_yaw ?? NaN) });
      const doubt = one.status === "tracking" ? "" : ` (${one.status})`;
      if (id !== link.followed && (areNamed || doubt)) pen.label(shortened(id, 30) + doubt, place);
    }
    if (this.teaching.isOn) this.teaching.draw(pen);
  }

  /** The followed tag's, with where their anchors are. */
  readingsOf(tag) {
    const { status } = this.link;
    const placeOf = (id) => this.anchors.has(id) && ["x", "y", "z"].map((axis) => this.anchors.get(id)[axis]);
    const from = [...tag.place, status?.height];
    const all = status?.followed === tag.id ? status.readings : [];
    return all.map((one) => ({ ...one, from, place: placeOf(one.anchor), other: placeOf(one.reference) })).filter((one) => one.place && (one.other || !one.reference));
  }

  readings(pen, tag) {
    for (const { kind, anchor, place, other, value, from } of this.readingsOf(tag)) {
      pen.reading(readingPoints(kind, place, other, value, from), tag.colour, this.faultOf(anchor));
    }
  }
}
