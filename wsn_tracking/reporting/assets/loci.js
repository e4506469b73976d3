// Ellipses, and the places on the floor that a reading allows.
"use strict";

const ELLIPSE_95 = Math.sqrt(-2 * Math.log(0.05));
const ROUND = Array.from({ length: 181 }, (_, i) => (i * Math.PI) / 90);

/** The half axes and the angle of the 95 % ellipse. */
function ellipseOf([xx, xy, yy]) {
  const [mean, gap] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const halves = [mean + gap, Math.max(mean - gap, 0)].map((one) => ELLIPSE_95 * Math.sqrt(one));
  return [...halves, Math.atan2(2 * xy, xx - yy) / 2];
}

/** A circle, with its points closest together on the side of `near`, where one zooms in. */
function circlePoints([x, y], radius, near = [x + 1, y]) {
  const bearing = Math.atan2(near[1] - y, near[0] - x);
  return ROUND.map((angle) => {
    const turned = bearing + (Math.PI * Math.sinh(3 * (angle / Math.PI - 1))) / Math.sinh(3);
    return [x + radius * Math.cos(turned), y + radius * Math.sin(turned)];
  });
}

/** The places at the tag's height that are `difference` further from `first` than from `second`. */
function hyperbolaPoints(first, second, difference, tag) {
  const base = Math.hypot(second[0] - first[0], second[1] - first[1]);
  const room = base ** 2 - difference ** 2;
  if (!(room > 0)) return [];
  const [cos, sin] = [(second[0] - first[0]) / base, (second[1] - first[1]) / base];
  const [rise, otherRise] = [(first[2] - tag[2]) ** 2, (second[2] - tag[2]) ** 2];
  const constant = (rise - otherRise - room) / 2;
  const reach = 2 * Math.max(base, Math.hypot(tag[0] - first[0], tag[1] - first[1]));
  return ROUND.map((angle) => {
    const across = (reach * Math.sinh(3 * (angle / Math.PI - 1))) / Math.sinh(3);
    const root = Math.sqrt(constant ** 2 + room * (across ** 2 + rise));
    const along = (difference * root - base * constant) / room;
    return [first[0] + along * cos - across * sin, first[1] + along * sin + across * cos];
  });
}

/** Those of a reading of `kind`, for a tag at [x, y, z]. A strength has only its line of sight. */
function readingPoints(kind, anchor, reference, value, tag) {
  if (reference) return hyperbolaPoints(anchor, reference, value, tag);
  if (kind === "rssi") return [anchor, tag];
  return circlePoints(anchor, Math.sqrt(Math.max(value ** 2 - (anchor[2] - tag[2]) ** 2, 0)), tag);
}
