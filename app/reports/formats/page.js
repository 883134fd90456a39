"use strict";
// Users' text only ever goes into textContent, so it stays text.
const FEWEST_TO_FILTER = 9;
const LANE = 22, NAMES = 150, AXIS = 34, DEEPEST_ZOOM = 2000;

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function matches(text, query) {
  return query.toLowerCase().split(/\s+/).every((word) => text.toLowerCase().includes(word));
}

function sortRows(table, header) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const words = new Intl.Collator(undefined, { numeric: true });
  const number = (text) => parseFloat(text.replaceAll(",", ""));
  const compare = header.classList.contains("text") ? words.compare : (a, b) => number(a) - number(b);
  const key = (cell) => cell.dataset.rank ?? cell.textContent;
  const rows = [...table.tBodies[0].rows].map((row) => [key(row.cells[header.cellIndex]), row]);
  // Empty cells go last either way.
  rows.sort(([a], [b]) => (a && b ? sign * compare(a, b) : !a - !b));
  for (const [, row] of rows) table.tBodies[0].appendChild(row);
}

function enliven(table) {
  for (const header of table.tHead.lastElementChild.cells) {
    const title = header.textContent;
    header.textContent = "";
    // A real button would be left blank where a printed table repeats its header.
    const button = add(header, "span", { role: "button", tabindex: 0, title: "Sort" }, title);
    button.onclick = () => sortRows(table, header);
    button.onkeydown = (event) => ["Enter", " "].includes(event.key) && (button.click(), false);
  }
  const rows = [...table.tBodies[0].rows];
  if (rows.length < FEWEST_TO_FILTER) return;
  const controls = add(table.parentNode, "div", { class: "controls" });
  table.parentNode.before(controls);
  const input = add(controls, "input", { type: "search", placeholder: "Filter", "aria-label": "Filter" });
  const count = add(controls, "span");
  input.oninput = () => {
    for (const row of rows) {
      row.hidden = !matches([...row.cells].map((cell) => cell.textContent).join(" "), input.value);
    }
    count.textContent = input.value && `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  };
}

function figure(value) {
  const digits = Math.abs(value) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 };
  return value.toLocaleString("en", digits);
}

class Timeline {
  constructor(root) {
    this.data = JSON.parse(root.dataset.lanes);
    this.from = 0;
    this.span = this.data.length;
    const controls = add(root, "div", { class: "controls" });
    add(controls, "button", {}, "Zoom in").onclick = () => this.zoom(0.5, 0.5);
    add(controls, "button", {}, "Zoom out").onclick = () => this.zoom(2, 0.5);
    add(controls, "button", {}, "All").onclick = () => this.zoom(Infinity, 0.5);
    this.filter = add(controls, "input", { type: "search", placeholder: "Product", "aria-label": "Product" });
    this.filter.oninput = () => this.draw();
    add(controls, "span", {}, "Runs over each product's stock. Drag to move; Ctrl and the wheel zoom.");
    this.lanes = add(root, "div", { class: "lanes" });
    this.axis = add(root, "div", { class: "axis" });
    this.tip = add(root, "div", { class: "tip", hidden: "" });
    this.lanes.onpointermove = (event) => this.point(event);
    this.lanes.onpointerleave = () => (this.tip.hidden = true);
    this.lanes.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const left = this.lanes.getBoundingClientRect().left + NAMES;
      this.zoom(event.deltaY < 0 ? 0.8 : 1.25, (event.clientX - left) / this.width);
    };
    addEventListener("resize", () => this.draw());
    this.draw();
  }

  // `anchor` is the share of the width that stays in place.
  zoom(factor, anchor) {
    const whole = this.data.length;
    const span = Math.min(whole, Math.max(whole / DEEPEST_ZOOM, this.span * factor));
    this.from += (this.span - span) * anchor;
    this.span = span;
    this.draw();
  }

  point(event) {
    if (event.buttons === 1) {
      this.from -= (event.movementX / this.width) * this.span;
      this.draw();
    }
    const run = this.data.runs[event.target.dataset?.run];
    this.tip.hidden = !run;
    if (!run) return;
    const turn = this.data.turns > 1 ? `, turn ${run.turn}` : "";
    const bought = run.bought ? `, buy ${figure(run.bought)}` : "";
    this.tip.textContent = `${this.data.lanes[run.lane].name}${turn}\nMake ${figure(run.made)}${bought}
From ${figure(run.start)} to ${figure(run.end)} ${this.data.unit}`;
    this.tip.style.left = `${Math.min(event.clientX + 12, innerWidth - this.tip.offsetWidth - 20)}px`;
    this.tip.style.top = `${event.clientY + 12}px`;
  }

  x(time) {
    return ((time - this.from) / this.span) * this.width;
  }

  draw() {
    const { lanes, runs, length, turns } = this.data;
    this.from = Math.max(0, Math.min(this.from, length - this.span));
    this.width = Math.max(100, this.lanes.offsetWidth - NAMES - 20);
    const shown = lanes.filter((lane) => matches(lane.name, this.filter.value));
    const tops = new Map(shown.map((lane, at) => [lane, (at + 1) * LANE]));
    const height = (shown.length + 1) * LANE;
    const picture = add(document.createDocumentFragment(), "svg", { width: NAMES + this.width, height });
    const area = add(picture, "svg", { x: NAMES, width: this.width, height });
    add(picture, "text", { y: LANE - 6, "font-weight": 600 }, "machine");
    for (const [lane, top] of tops) {
      const name = lane.name.length > 24 ? `${lane.name.slice(0, 23)}…` : lane.name;
      add(picture, "text", { y: top + LANE - 6 }, name);
      this.drawStock(area, lane, top + LANE);
    }
    for (let turn = 1; turn < turns; turn++) {
      const x = this.x((turn * length) / turns);
      add(area, "line", { x1: x, x2: x, y2: height });
    }
    runs.forEach((run, at) => {
      if (run.end < this.from || run.setup > this.from + this.span) return;
      this.drawRun(area, run, at, 0);
      if (tops.has(lanes[run.lane])) this.drawRun(area, run, at, tops.get(lanes[run.lane]));
    });
    this.lanes.replaceChildren(picture);
    this.drawAxis();
  }

  drawStock(area, lane, floor) {
    const peak = lane.stock.reduce((a, b) => Math.max(a, b)) || 1;
    const corners = lane.times.map((t, at) => `${this.x(t)},${floor - (lane.stock[at] / peak) * (LANE - 2)}`);
    const ends = [lane.times.at(-1), lane.times[0]].map((t) => `${this.x(t)},${floor}`);
    add(area, "polygon", { class: "stock", points: [...corners, ...ends].join(" ") });
  }

  drawRun(area, run, at, top) {
    const bar = { y: top + 6, height: LANE - 8 };
    const [setup, start, end] = [run.setup, run.start, run.end].map((time) => this.x(time));
    add(area, "rect", { ...bar, class: "setup", x: setup, width: start - setup });
    add(area, "rect", { ...bar, class: "run", "data-run": at, x: start, width: Math.max(2, end - start) });
  }

  drawAxis() {
    this.axis.replaceChildren();
    const picture = add(this.axis, "svg", { width: NAMES + this.width + 20, height: AXIS });
    const decade = 10 ** Math.floor(Math.log10(this.span / 8));
    const step = [1, 2, 5, 10].map((n) => n * decade).find((size) => size >= this.span / 8);
    for (let tick = Math.ceil(this.from / step); tick * step <= this.from + this.span; tick++) {
      const place = { x: NAMES + this.x(tick * step), y: 14, "text-anchor": "middle" };
      add(picture, "text", place, Number((tick * step).toPrecision(10)).toLocaleString("en"));
    }
    add(picture, "text", { x: NAMES + this.width / 2, y: AXIS - 4, "text-anchor": "middle" }, this.data.unit);
  }
}

function enlivenAll(part) {
  part.querySelectorAll(".scroll > table:not(.wall)").forEach(enliven);
  part.querySelectorAll(".timeline").forEach((root) => new Timeline(root));
}

enlivenAll(document);
