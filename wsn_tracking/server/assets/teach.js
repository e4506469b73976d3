// Marks of where a walker was, which stay in this browser, and the waypoints file that they make.
"use strict";

/** A cell that stays text, also in a spreadsheet. */
function asCell(text) {
  const safe = /^'*[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

class Teaching {
  constructor(link, redraw) {
    Object.assign(this, { link, redraw, marks: [], key: null, isKept: true, isOn: location.hash === "#teach" });
    byId("teach").onclick = () => {
      this.isOn = !this.isOn;
      history.replaceState(null, "", this.isOn ? "#teach" : location.pathname + location.search);
      byId("teaching").parentNode.scrollTop = 0;
      this.keep(this.marks);
    };
    byId("undo").onclick = () => this.keep(this.marks.slice(0, -1));
    byId("clear").onclick = () => confirm(`Delete all ${this.marks.length} marks?`) && this.keep([]);
    byId("download").onclick = () => this.download();
  }

  /** Each record has marks of its own, as those of another walk would be joined to them. */
  load(key) {
    this.key = key;
    try {
      this.marks = JSON.parse(localStorage.getItem(key)) ?? [];
    } catch {
      Object.assign(this, { marks: [], isKept: false });
    }
  }

  keep(marks) {
    this.marks = marks;
    try {
      if (this.key) localStorage.setItem(this.key, JSON.stringify(marks));
    } catch {
      this.isKept = false;
    }
    this.update();
    this.redraw();
  }

  mark([x, y]) {
    const [time, target] = [this.link.clock(), byId("walker").value];
    if (time === null || !target || this.link.status.isOver) return;
    navigator.vibrate?.(20);
    this.keep([...this.marks, { time, x, y, target }]);
  }

  download() {
    const rows = this.marks.map(({ time, x, y, target }) => [...[time, x, y].map((one) => one.toFixed(3)), asCell(target)].join(","));
    const href = URL.createObjectURL(new Blob([["time,x,y,target", ...rows, ""].join("\n")], { type: "text/csv" }));
    element("a", { href, download: "waypoints.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  warning() {
    const { record, command, isOver } = this.link.status;
    if (isOver) return "The source has ended, so no more marks can be set.";
    if (!record && command) return "Nothing is recorded here. Record a BAG of the topics measurements and anchors while you walk.";
    if (!record) return "Nothing is recorded, so marks are of no use. Start the server again with --record walk.csv.";
    if (!byId("walker").value) return "No tag is heard yet. Switch yours on before you tap.";
    return this.isKept ? "" : "This browser does not store the marks. Download them before you reload.";
  }

  update() {
    const { status, tags, followed } = this.link;
    byId("teach").setAttribute("aria-pressed", this.isOn);
    byId("map").classList.toggle("teaching", this.isOn);
    byId("teaching").hidden = !this.isOn;
    if (!status) return;
    if (this.key !== `marks ${status.record}`) this.load(`marks ${status.record}`);
    if (!this.isOn) return;
    const chosen = byId("walker").value || this.marks.at(-1)?.target || followed;
    const ids = [...new Set([...tags.keys(), ...(chosen ? [chosen] : [])])].sort();
    fill("walker", ids, (id) => new Option(shortened(id, 24), id, false, id === chosen));
    setText(Object.assign(byId("unrecorded"), { hidden: !this.warning() }), this.warning());
    setText(byId("count"), `${this.marks.length} mark${this.marks.length === 1 ? "" : "s"}`);
    setText(byId("command"), status.command);
    byId("then").hidden = !status.command;
    for (const id of ["undo", "clear", "download"]) byId(id).disabled = !this.marks.length;
  }

  draw(pen) {
    const places = this.marks.filter((one) => one.target === byId("walker").value).map(({ x, y }) => [x, y]);
    pen.lines("walk", [places], { stroke: COLOURS.truth, dash: [2, 4] });
    places.forEach((place, index) => pen.dot("mark", place, index === places.length - 1 ? 6 : 3, { fill: COLOURS.truth, stroke: "#fff" }));
  }
}
