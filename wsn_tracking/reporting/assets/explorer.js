// The player and the switches, which keep the map and the time axis in step.
"use strict";

const STRIPS_A_PAGE = 8;
const PLAYING_SECONDS = 30; // the first speed plays the run in about this time
const SPEEDS = [0.1, 0.3, 1, 3, 10, 30, 100, 1000];

/** What is switched on, the time, and the stretch of time in view. */
class View {
  constructor(scene) {
    this.scene = scene;
    this.hidden = new Set();
    this.window = [scene.start, scene.end];
    this.time = scene.end;
    this.page = 0;
    this.select();
  }

  shows(key) {
    return !this.hidden.has(key);
  }

  showsTag(tag) {
    return this.shows(`tag ${tag}`);
  }

  select() {
    const trackers = this.scene.trackers.filter((_, index) => this.shows(`tracker ${index}`));
    const ofTags = (list) => list.filter((one) => this.showsTag(one.tag));
    const gathered = (key) => ofTags(trackers.flatMap(({ label, [key]: list }) => list.map((one) => ({ ...one, label }))));
    this.paths = gathered("paths");
    this.errors = gathered("errors");
    this.headingErrors = gathered("headingErrors");
    this.smoothed = this.shows("smoothed") ? gathered("smoothed") : [];
    this.bounds = ofTags(trackers[0]?.bounds ?? []);
    this.truths = this.shows("truth") ? ofTags(this.scene.truth) : [];
    this.sketches = trackers
      .flatMap(({ sketches, colour }) => sketches.map((one) => ({ ...one, colour })))
      .filter((one) => this.shows(`layer ${one.layer}`));
    this.stripsOf = trackers[0]?.label;
    this.allStrips = trackers[0]?.residuals ?? [];
    this.page = Math.min(this.page, Math.max(Math.ceil(this.allStrips.length / STRIPS_A_PAGE) - 1, 0));
    this.strips = this.allStrips.slice(this.page * STRIPS_A_PAGE, (this.page + 1) * STRIPS_A_PAGE);
  }
}

/** Counts all times from the scene's origin. */
function prepared(scene) {
  const shift = (part) => {
    for (const [key, value] of Object.entries(part)) {
      if (!["t", "from", "to", "start", "end"].includes(key)) {
        if (value && typeof value === "object" && !ArrayBuffer.isView(value)) shift(value);
      } else {
        part[key] = value.map?.((time) => time - scene.timeOrigin) ?? value - scene.timeOrigin;
      }
    }
  };
  shift(scene);
  scene.end += scene.end > scene.start ? 1e-6 * (scene.end - scene.start) : 1; // past float32's rounding
  return scene;
}

class Explorer {
  constructor(scene) {
    this.scene = scene;
    this.view = new View(scene);
    this.run = new RunMap(scene, this.view, byId("map"), (time) => this.seek(time), (row) => this.showAnchor(row));
    this.map = this.run.map;
    this.timeline = new Timeline(scene, byId("timeline"), byId("cursor"));
    this.playedAt = null;
  }

  async start() {
    const { scene } = this;
    byId("thinned").hidden = !scene.isThinned;
    byId("key").append(...scene.statuses.map(({ name, colour }) => element("span", {}, swatch(colour), name)));
    this.addSwitches();
    const wanted = (scene.end - scene.start) / PLAYING_SECONDS;
    const speed = SPEEDS.find((one) => one >= wanted / 2) ?? SPEEDS.at(-1);
    byId("speed").append(...SPEEDS.map((one) => new Option(`${one}×`, one, false, one === speed)));
    await this.redraw();
    this.listen();
    byId("explorer").dataset.ready = "true";
  }

  addSwitches() {
    const { trackers, tags, truth } = this.scene;
    const isOne = trackers.length === 1;
    const colourOf = (tag) => isOne && [...trackers[0].paths, ...trackers[0].errors].find((one) => one.tag === tag)?.colour;
    const layers = new Set(trackers.flatMap((tracker) => tracker.sketches.map((one) => one.layer)));
    const groups = {
      Trackers: isOne ? [] : trackers.map(({ label, colour }, index) => [`tracker ${index}`, label, colour]),
      Tags: tags.map((name, tag) => [`tag ${tag}`, name, colourOf(tag)]),
      Show: [
        ["readings", trackers[0].paths.length > MOST_TAGS_WITH_READINGS ? `readings of ${MOST_TAGS_WITH_READINGS} tags` : "readings"],
        truth.length && ["truth", "truth", COLOURS.truth],
        trackers.some((tracker) => tracker.smoothed.length) && ["smoothed", "smoothed (dotted)"],
        ...[...layers].map((layer) => [`layer ${layer}`, layer === "particles" ? "samples of the last posterior" : layer]),
      ].filter(Boolean),
    };
    for (const [title, entries] of Object.entries(groups).filter(([, list]) => list.length)) {
      const boxes = entries.map(([value]) => element("input", { type: "checkbox", checked: true, value }));
      const labels = entries.map(([, name, colour], i) => element("label", {}, boxes[i], colour ? swatch(colour) : "", name));
      const row = element("div", { className: "row" }, element("b", {}, title), ...labels);
      row.onchange = () => {
        for (const box of boxes) this.view.hidden[box.checked ? "delete" : "add"](box.value);
        this.redraw();
      };
      const switchAll = () => {
        const checked = !boxes.every((box) => box.checked);
        boxes.forEach((box) => Object.assign(box, { checked }));
        row.onchange();
      };
      if (title !== "Show" && entries.length > 4) row.firstChild.after(element("button", { onclick: switchAll }, "all or none"));
      byId("switches").append(row);
    }
  }

  listen() {
    const { map, run, timeline, view, scene } = this;
    byId("play").onclick = () => this.play(this.playedAt === null);
    byId("slider").oninput = (event) => this.seek(Number(event.target.value));
    byId("slider").onkeydown = (event) => this.step(event);
    byId("fit-site").onclick = () => map.fit([...run.anchorPoints(), ...run.trackPoints()]);
    byId("fit-tracks").onclick = () => map.fit(run.trackPoints());
    byId("fit-tag").onclick = () => map.fit(run.tagPoints());
    byId("all-times").onclick = timeline.box.ondblclick = () => this.showWindow(scene.start, scene.end);
    byId("anchor-page").onchange = (event) => this.showPage(event.target.selectedIndex);
    timeline.box.on("plotly_afterplot", () => timeline.drawCursor());
    const timeAt = (share) => view.window[0] + share * (view.window[1] - view.window[0]);
    timeline.box.onclick = (event) => this.seek(timeAt(timeline.shareAt(pointIn(timeline.box, event)[0])));
    onPinch(timeline.box, (factor, [x], [shift]) => {
      const share = timeline.shareAt(x);
      const [from, to] = zoomed(view.window, factor, share, share - timeline.shareAt(x - shift));
      view.window = from < scene.end && to > scene.start ? [Math.max(from, scene.start), Math.min(to, scene.end)] : view.window;
      this.pinching ??= requestAnimationFrame(() => this.redraw().then(() => (this.pinching = null)));
    });
    timeline.box.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) this.showWindow(...timeline.box.layout.xaxis.range);
    });
  }

  async redraw() {
    const { view, scene } = this;
    view.select();
    const pages = Array.from({ length: Math.ceil(view.allStrips.length / STRIPS_A_PAGE) }, (_, page) => {
      const [first, last] = [page * STRIPS_A_PAGE + 1, Math.min((page + 1) * STRIPS_A_PAGE, view.allStrips.length)];
      const label = `Residuals ${first} to ${last} of ${view.allStrips.length}, by ${view.stripsOf}`;
      return new Option(label, page, false, page === view.page);
    });
    byId("anchor-page").replaceChildren(...pages);
    byId("anchor-page").hidden = pages.length < (scene.trackers.length > 1 ? 1 : 2);
    [byId("slider").min, byId("slider").max] = view.window;
    this.map.redraw();
    await this.timeline.draw(view);
    this.seek(view.time);
  }

  showWindow(from, to) {
    this.view.window = [from, to];
    this.redraw();
  }

  showAnchor(row) {
    const strip = this.view.allStrips.findIndex((one) => one.anchor === row);
    if (strip >= 0) this.showPage(Math.floor(strip / STRIPS_A_PAGE));
  }

  showPage(page) {
    this.view.page = page;
    this.redraw();
  }

  seek(time) {
    const [from, to] = this.view.window;
    this.view.time = byId("slider").value = Math.min(Math.max(time, from), to);
    byId("clock").value = `${this.view.time.toFixed(2)} s`;
    this.map.redraw(false);
    this.timeline.drawCursor();
  }

  /** The arrow keys go from estimate to estimate. */
  step(event) {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const times = this.view.paths[0]?.t;
    if (!direction || !times) return;
    event.preventDefault();
    this.seek(times[latestRow(times, this.view.time) + direction] ?? this.view.time);
  }

  play(isOn) {
    byId("play").textContent = isOn ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    this.playedAt = isOn ? performance.now() : null;
    if (isOn && this.view.time >= this.view.window[1]) this.seek(this.view.window[0]);
    const advance = () => {
      const now = performance.now();
      this.seek(this.view.time + (Number(byId("speed").value) * (now - this.playedAt)) / 1000);
      this.playedAt = now;
      if (this.view.time >= this.view.window[1]) this.play(false);
      else this.frame = requestAnimationFrame(advance);
    };
    if (isOn) this.frame = requestAnimationFrame(advance);
  }
}

const sceneBox = document.querySelector(".scene");
const explorer = sceneBox && new Explorer(prepared(unpack(sceneBox)));
explorer?.start();
