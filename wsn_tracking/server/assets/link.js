// All that the page knows of the server, and the connection that keeps it up to date.
"use strict";

const POLL = 250; // ms between two looks at the status
const TIMEOUT = 2000; // ms without an answer, after which the link counts as down
const TRAIL = { seconds: 20, step: 0.25 };
const MOST_EVENTS = 8;
const TOKEN = new URLSearchParams(location.search).get("token") ?? "";

class Link {
  /** `changed(what)` is called with "tags", "site" or "status". */
  constructor(changed) {
    Object.assign(this, { changed, tags: new Map(), findings: [], events: [], followed: null });
    Object.assign(this, { site: null, status: null, failure: "", socket: null, colours: 0, findingsAt: -Infinity });
  }

  async get(path, patience = TIMEOUT) {
    const headers = TOKEN ? { Authorization: `Bearer ${TOKEN}` } : {};
    const answer = await fetch(path, { headers, signal: AbortSignal.timeout(patience) });
    if (!answer.ok) throw Object.assign(new Error(await answer.text()), { isRefusal: true });
    return answer.json();
  }

  /** Resolves once the stream is open. */
  connect() {
    const address = new URL(`page/stream?token=${encodeURIComponent(TOKEN)}`, location.href.replace(/^http/, "ws"));
    const socket = (this.socket = new WebSocket(address));
    socket.onmessage = ({ data }) => JSON.parse(data).forEach((one) => this.take(one));
    return new Promise((opened, failed) => {
      socket.onopen = opened;
      socket.onclose = () => {
        if (this.socket === socket) this.fail(new Error());
        failed(new Error());
      };
      setTimeout(failed, 2 * TIMEOUT, new Error());
    });
  }

  fail(error) {
    const socket = this.socket;
    Object.assign(this, { socket: null, failure: error.isRefusal ? error.message : "The link to the server is down. Trying again." });
    socket?.close();
    this.changed("status");
  }

  async run() {
    try {
      await this.poll();
    } catch (error) {
      this.fail(error);
    }
    setTimeout(() => this.run(), this.failure ? 4 * POLL : POLL);
  }

  async poll() {
    const asked = performance.now();
    const status = await this.get(`page/status?target=${encodeURIComponent(this.followed ?? "")}`);
    const at = (asked + performance.now()) / 2;
    if (!this.socket) {
      await this.connect();
      const known = await this.get("api/tracks");
      known.filter((one) => !(this.tags.get(one.target)?.at > asked)).forEach((one) => this.take(one));
    }
    if (status.revision !== this.site?.revision) {
      this.site = await this.get("api/site", 10 * TIMEOUT);
      this.changed("site");
    }
    if (at - this.findingsAt > 4 * POLL) [this.findings, this.findingsAt] = [await this.get("api/findings"), at];
    const present = new Set(status.targets);
    for (const [id, tag] of this.tags) if (!present.has(id) && tag.at < asked) this.tags.delete(id);
    if (this.socket) Object.assign(this, { status: { ...status, at }, failure: "" });
    this.changed("status");
  }

  take(object) {
    if (object.type === "finding") this.findingsAt = -Infinity;
    if (object.type === "zone") this.events = [{ ...object, at: new Date() }, ...this.events].slice(0, MOST_EVENTS);
    if (object.type !== "estimate") return;
    const { target, x, y, time, status } = object;
    if (!this.tags.has(target)) this.tags.set(target, { id: target, trail: [], colour: COLOURS.series[this.colours++ % COLOURS.series.length] });
    const tag = Object.assign(this.tags.get(target), { estimate: object, at: performance.now() });
    // A lost tag stays where it was last seen, rather than drifting off.
    if (status !== "lost" || !tag.place) tag.place = [x, y];
    const last = tag.trail.at(-1)?.[2];
    if (time < last - 1) tag.trail = [];
    if (status !== "lost" && status !== "coasting" && status !== "ambiguous" && !(Math.abs(time - last) < TRAIL.step)) tag.trail.push([x, y, time]);
    while (tag.trail[0]?.[2] < time - TRAIL.seconds) tag.trail.shift();
    this.changed("tags");
  }

  /** The present on the clock of the readings, also while the link is down. */
  clock() {
    const { status } = this;
    return status?.clock == null ? null : status.clock + (status.speed * (performance.now() - status.at)) / 1000;
  }

  /** A word for the state of the data, and a sentence if something is amiss. */
  state() {
    const { status, failure } = this;
    if (failure) return ["link down", failure];
    if (!status) return ["connecting", ""];
    if (status.isOver) return ["ended", ""];
    if (status.silence === null) return ["waiting", ""];
    const isStale = status.silence > Math.max(1, 2.5 * status.usualPause);
    return isStale ? ["stale", `No readings for ${status.silence.toFixed(0)} s. What you see is old, or a guess.`] : ["live", ""];
  }
}
