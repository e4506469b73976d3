// Wires the live page together.
"use strict";

const link = new Link((what) => {
  if (what === "tags") return floor.useTags();
  if (what === "site") return floor.useSite();
  floor.useStatus();
  panel.update();
  teaching.update();
});

function follow(id) {
  link.followed = id;
  floor.isCentring = id !== null;
  floor.useTags();
  panel.update();
  byId("followed").scrollIntoView({ block: "nearest" });
}

const teaching = new Teaching(link, () => floor.map.redraw(false));
const floor = new Floor(link, teaching, follow);
const panel = new Panel(link, floor, follow);
const zoom = (factor) => floor.map.move(factor, floor.map.size.map((one) => one / 2), [0, 0]);
byId("closer").onclick = () => zoom(1.6);
byId("farther").onclick = () => zoom(1 / 1.6);
byId("fit").onclick = () => floor.fit();
link.run();
