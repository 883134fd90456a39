"use strict";
// Draws the runs by line. Times are in hours from the first midnight.
const GANTT = { row: 50, top: 4, bar: 32, shiftBar: 9, names: 110, axis: 22, firstHours: 14 * 24, fewestHours: 4 };
// In pixels: a letter's width, and a day label's.
const LETTER = 6.3, DAY_LABEL = 75;
const COLOURS = ["#aec7e8", "#ffbb78", "#98df8a", "#ff9896", "#c5b0d5", "#c49c94", "#f7b6d2", "#dbdb8d", "#9edae5"];
const FORMATS = {};
const MOMENT = { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };

class Gantt {
  constructor(root, data, view) {
    Object.assign(this, { root, data, hours: 24 * data.days, from: view.from ?? 0, chosen: null });
    this.span = Math.min(this.hours, view.span ?? GANTT.firstHours);
  }

  get lines() {
    return Object.values(this.data.lines);
  }

  get runs() {
    return this.lines.flatMap((line) => line.runs);
  }

  // Times have no zone, so they are all handled as UTC.
  dateAt(hour) {
    return new Date(Date.parse(`${this.data.firstDay}T00:00Z`) + Math.round(hour * 3600) * 1000);
  }

  moment(hour) {
    return this.dateAt(hour).toISOString().slice(0, 19);
  }

  text(hour, parts = MOMENT) {
    // Making a format takes far longer than using it.
    const format = (FORMATS[JSON.stringify(parts)] ??= new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...parts }));
    return format.format(this.dateAt(hour)).replaceAll(",", "");
  }

  describe(run) {
    const marks = `${run.isFixed ? ", fixed" : ""}${this.data.faulty.includes(run.number) ? ", breaks a rule" : ""}`;
    const made = `${figure(run.made)} ${this.data.measure}`.trim();
    const hours = this.data.slack[run.number];
    const slack = hours === undefined ? "" : ` It has ${figure(Math.floor(10 * hours) / 10)} hours of slack.`;
    const times = `${this.text(run.start)} to ${this.text(run.end)}`;
    return `Run ${run.number}, ${this.data.products[run.product].name}: ${made} on ${this.lines[run.line].name}, ${times}${marks}.${slack}`;
  }

  describeShift({ start, end, cost, isWorked }) {
    const times = `${this.text(start)} to ${this.text(end, { hour: "2-digit", minute: "2-digit" })}`;
    return `${isWorked ? "Close" : "Open"} ${times}, which costs ${figure(cost)}`;
  }

  zoom(factor, anchor) {
    const span = Math.min(this.hours, Math.max(GANTT.fewestHours, this.span * factor));
    this.from += (this.span - span) * anchor;
    this.span = span;
  }

  hourAt(event) {
    const left = this.root.getBoundingClientRect().left + GANTT.names;
    return this.from + ((event.clientX - left) / this.width) * this.span;
  }

  lineAt(event) {
    const line = Math.floor((event.clientY - this.area.ownerSVGElement.getBoundingClientRect().top) / GANTT.row);
    return Math.max(0, Math.min(this.lines.length - 1, line));
  }

  x(hour) {
    return ((hour - this.from) / this.span) * this.width;
  }

  box({ line, start, end }) {
    const x = this.x(start);
    return { x, y: line * GANTT.row + GANTT.top, width: Math.max(1.5, this.x(end) - x), height: GANTT.bar };
  }

  isShown(start, end) {
    return end >= this.from && start <= this.from + this.span;
  }

  draw() {
    this.from = Math.max(0, Math.min(this.from, this.hours - this.span));
    this.width = Math.max(200, this.root.clientWidth - GANTT.names - 20);
    const size = { width: GANTT.names + this.width, height: this.lines.length * GANTT.row };
    const drawing = document.createDocumentFragment();
    const axis = add(drawing, "svg", { ...size, class: "axis", height: GANTT.axis });
    const picture = add(drawing, "svg", size);
    const area = (this.area = add(picture, "svg", { ...size, x: GANTT.names, width: this.width }));
    const hatch = add(area, "pattern", { id: "hatch", width: 7, height: 7, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" });
    add(hatch, "rect", { width: 7, height: 7, fill: "#fff" });
    add(hatch, "rect", { width: 3, height: 7, fill: "#b00000" });
    this.drawAxis(axis, size.height);
    this.lanes = this.lines.map((line, at) => {
      add(picture, "text", { y: at * GANTT.row + 24, "font-weight": 600 }, shortened(line.name, GANTT.names));
      return add(area, "g");
    });
    this.lanes.forEach((_, at) => this.drawLine(at));
    this.outline = add(area, "rect", { class: "chosen" });
    this.grip = add(area, "rect", { class: "grip" });
    this.drawChoice(this.chosen);
    const scrolled = this.root.scrollTop;
    this.root.replaceChildren(drawing);
    this.root.scrollTop = scrolled;
  }

  drawChoice(run) {
    const box = run ? this.box(run) : { x: 0, y: 0, width: 0, height: 0 };
    const grip = { ...box, x: box.x + box.width, width: run ? 6 : 0 };
    for (const name in box) (this.outline.setAttribute(name, box[name]), this.grip.setAttribute(name, grip[name]));
  }

  drawLine(line) {
    const [lane, { spans, downtime, shifts, runs }] = [this.lanes[line], this.lines[line]];
    const shown = runs.filter((run) => this.isShown(run.setup, run.end));
    const boxOf = (start, end) => this.box({ line, start, end: Math.min(end, this.hours) });
    lane.replaceChildren();
    for (const run of shown) this.drawRun(lane, run);
    const ends = [0, ...spans.flat(), this.hours];
    const breaks = ends.flatMap((start, at) => (at % 2 || start >= ends[at + 1] ? [] : [[start, ends[at + 1]]]));
    const outline = breaks.filter((each) => this.isShown(...each)).map((each) => {
      const { x, y, width, height } = boxOf(...each);
      return `M${x} ${y - 1}h${width}v${height + 2}h${-width}z`;
    });
    add(lane, "path", { class: "break", d: outline.join("") });
    for (const each of downtime.filter((each) => this.isShown(...each))) add(lane, "rect", { ...boxOf(...each), class: "downtime" });
    shifts.forEach((shift, at) => {
      if (!this.isShown(shift.start, shift.end)) return;
      const box = boxOf(shift.start, shift.end);
      const names = { class: shift.isWorked ? "worked" : "unworked", "data-line": line, "data-shift": at };
      if (!shift.isWorked) add(lane, "rect", { ...box, ...names });
      const bar = add(lane, "rect", { ...box, y: box.y + box.height + 2, height: GANTT.shiftBar, ...names });
      bar.onpointerenter = () => bar.firstChild || add(bar, "title", {}, this.describeShift(shift));
    });
    for (const run of shown) this.drawName(lane, run);
  }

  drawRun(lane, run) {
    const setup = this.box({ line: run.line, start: run.setup, end: run.start });
    if (run.setup < run.start) add(lane, "rect", { ...setup, class: `setup${run.hasWash ? " wash" : ""}` });
    const kind = `run${run.isFixed ? " fixed" : ""}${this.data.faulty.includes(run.number) ? " faulty" : ""}`;
    const fill = COLOURS[this.data.products[run.product].colour % COLOURS.length];
    const bar = add(lane, "rect", { ...this.box(run), class: kind, fill, "data-run": run.number });
    // Worded only when it is pointed at, since dates take long to format.
    bar.onpointerenter = () => bar.firstChild || add(bar, "title", {}, this.describe(run));
  }

  drawName(lane, run) {
    const { x, y, width } = this.box(run);
    const left = Math.max(x, 0) + 2;
    const marks = `${this.data.faulty.includes(run.number) ? "!" : ""}${run.isFixed ? "◆" : ""}`;
    const name = shortened(this.data.products[run.product].name, x + width - left);
    if (name) add(lane, "text", { x: left, y: y + 13 }, name);
    if (marks) add(lane, "text", { x: left, y: y + 28, "font-weight": 700, "font-size": 13 }, marks);
  }

  drawAxis(axis, height) {
    const frozen = { x: this.x(0), width: this.x(this.data.frozenUntil) - this.x(0), class: "frozen" };
    if (this.data.frozenUntil > this.from) {
      add(this.area, "rect", { ...frozen, height });
      add(axis, "rect", { ...frozen, x: GANTT.names, width: this.x(this.data.frozenUntil), height: GANTT.axis });
    }
    const least = (DAY_LABEL / this.width) * this.span;
    const step = [1, 2, 4, 6, 12, 24, 48, 168, 336, 672, 1344].find((hours) => hours >= least) ?? this.hours;
    for (let hour = Math.ceil(this.from / step) * step; hour < this.from + this.span; hour += step) {
      const day = { weekday: "short", day: "numeric", month: "short" };
      const text = this.text(hour, hour % 24 ? { hour: "2-digit", minute: "2-digit" } : day);
      add(axis, "text", { x: GANTT.names + this.x(hour) + 2, y: GANTT.axis - 6 }, text);
      add(this.area, "line", { class: "grid", x1: this.x(hour), x2: this.x(hour), y2: height });
    }
  }
}

// As much of a name as fits into so many pixels. A cut is marked, or P0245 would read as P024.
function shortened(name, pixels) {
  const letters = Math.floor(pixels / LETTER);
  if (letters >= name.length) return name;
  return letters < 4 ? "" : `${name.slice(0, letters - 1)}…`;
}
