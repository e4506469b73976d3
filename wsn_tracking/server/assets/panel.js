// The lists beside the map. Users' ids only ever go in as text.
"use strict";

const MOST_LISTED = 60;

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Rebuilds a list only if its content has changed, so that text in it can be selected. */
function fill(id, items, make) {
  const [box, key] = [byId(id), JSON.stringify(items)];
  if (box.shown !== key) box.replaceChildren(...items.map(make));
  box.shown = key;
}

const tableRow = (cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, String(cell))));
const metres = (length) => `${length < 10 ? length.toFixed(2) : length.toFixed(0)} m`;
const degrees = (angle) => `${((angle * 180) / Math.PI).toFixed(0)}°`;

function aboutTag({ status, cov_xx, cov_yy, zones }) {
  const error = status === "lost" ? "" : `±${metres(Math.sqrt(cov_xx + cov_yy))}`;
  return [zones.join(", "), status === "tracking" ? "" : status, error].filter(Boolean).join(" · ");
}

class Panel {
  constructor(link, floor, follow) {
    Object.assign(this, { link, floor, follow, buttons: new Map() });
    byId("release").onclick = () => follow(null);
    byId("filter").oninput = () => this.tags();
  }

  update() {
    const { link } = this;
    const [word, sentence] = link.state();
    setText(Object.assign(byId("state"), { className: word }), word);
    setText(Object.assign(byId("banner"), { hidden: !sentence }), sentence);
    if (!link.status) return;
    const { problems, counts } = link.status;
    setText(byId("source"), link.site.source);
    byId("waiting").hidden = link.tags.size > 0 || word === "ended";
    byId("listed").hidden = !link.tags.size;
    byId("problems").hidden = !problems.length || Boolean(link.failure);
    fill("problems", problems, (text) => element("li", {}, text));
    fill("counts", Object.entries(counts), tableRow);
    byId("crossed").hidden = !link.events.length;
    fill("events", link.events, ({ at, target, event, zone }) =>
      element("li", {}, element("span", { className: "aside" }, at.toLocaleTimeString()), ` ${target} ${event === "enter" ? "entered" : "left"} ${zone}`),
    );
    this.findings();
    this.anchors();
    this.followed();
    this.tags();
  }

  findings() {
    const findings = [...this.link.findings].sort((a, b) => (a.until !== null) - (b.until !== null)).slice(0, MOST_LISTED);
    byId("found").hidden = !findings.length;
    fill("findings", findings, ({ symptom, advice, until, alternatives }) => {
      const doubt = alternatives.length ? `A fault of ${alternatives.map((one) => one.join(" and ")).join(", or ")} would fit too. ` : "";
      return element("li", { className: until === null ? "" : "past" }, element("b", {}, symptom + (until === null ? "" : " (over)")), doubt + advice);
    });
  }

  anchors() {
    const { health, anchors } = this.floor;
    const faulty = [...health.keys()].filter((id) => this.floor.faultOf(id));
    const notes = [faulty.length && `${faulty.length} faulty`, health.size > faulty.length && `${health.size - faulty.length} not heard lately`];
    setText(byId("anchor-total"), [`${anchors.size} anchors`, ...notes.filter(Boolean)].join(", "));
    const ids = [...new Set([...faulty, ...anchors.keys()])].slice(0, MOST_LISTED);
    fill("anchors", ids.map((id) => [id, health.get(id)?.replace("unheard", "not heard lately") ?? "ok"]), tableRow);
  }

  followed() {
    const tag = this.link.tags.get(this.link.followed);
    byId("followed").hidden = !tag;
    if (!tag) return;
    const { z, vx, vy, yaw, cov_yaw } = tag.estimate;
    const heading = Math.sqrt(cov_yaw ?? NaN) < KNOWN_YAW_STD && `heading ${degrees(yaw)} ±${degrees(Math.sqrt(cov_yaw))}`;
    const place = `(${[...tag.place, ...(z === null ? [] : [z])].map((one) => one.toFixed(2)).join(", ")}) m`;
    setText(byId("name"), tag.id);
    setText(byId("pose"), [place, `${Math.hypot(vx, vy).toFixed(1)} m/s`, heading, aboutTag(tag.estimate)].filter(Boolean).join(" · "));
    const rows = this.floor.readingsOf(tag).map(({ kind, anchor, reference, value, place, other, from }) => {
      const distance = (to) => (to ? Math.hypot(...to.map((one, axis) => one - from[axis])) : 0);
      const off = value - distance(place) + distance(other);
      if (kind === "rssi") return [anchor, `${value.toFixed(0)} dBm`, ""];
      return [other ? `${anchor} − ${reference}` : anchor, `${value.toFixed(2)} m`, kind === "echo" ? "" : `${off < 0 ? "" : "+"}${off.toFixed(2)} m`];
    });
    fill("readings", rows.sort(([a], [b]) => a.localeCompare(b, undefined, { numeric: true })), tableRow);
  }

  /** The buttons stay, so that none is replaced under a finger. */
  tags() {
    const { tags, followed } = this.link;
    const wanted = byId("filter").value.toLowerCase();
    const found = [...tags.keys()].filter((id) => id.toLowerCase().includes(wanted));
    const ids = found.sort(new Intl.Collator(undefined, { numeric: true }).compare).slice(0, MOST_LISTED);
    setText(byId("total"), `${ids.length < tags.size ? `${ids.length} of ` : ""}${tags.size} tag${tags.size === 1 ? "" : "s"}`);
    byId("filter").hidden = tags.size < 10 && !wanted;
    const make = (id) => element("button", { onclick: () => this.follow(id) }, swatch(tags.get(id).colour), id, element("span", { className: "aside" }));
    this.buttons = new Map(ids.map((id) => [id, this.buttons.get(id) ?? make(id)]));
    fill("tags", ids, (id) => this.buttons.get(id));
    for (const [id, button] of this.buttons) {
      button.setAttribute("aria-pressed", id === followed);
      setText(button.lastChild, aboutTag(tags.get(id).estimate));
    }
  }
}
