"use strict";
// The runs by line. It only draws and fills in the form: the server prices every change.
const GANTT = { row: 44, names: 110, axis: 22, firstHours: 14 * 24, fewestHours: 4, snapHours: 0.25 };
// In pixels: a letter's width, a day label's, and how far the pointer moves before it drags.
const LETTER = 6.3, DAY_LABEL = 75, DRAG = 4;
const COLOURS = ["#aec7e8", "#ffbb78", "#98df8a", "#ff9896", "#c5b0d5", "#c49c94", "#f7b6d2", "#dbdb8d", "#9edae5"];

class Gantt {
  constructor(root) {
    this.root = root;
    this.data = JSON.parse(root.dataset.chart);
    this.form = document.getElementById("run");
    this.stock = document.querySelector("#stock select");
    this.hours = 24 * this.data.days;
    const view = memory.get("gantt") ?? {};
    this.from = view.from ?? 0;
    this.span = Math.min(this.hours, view.span ?? GANTT.firstHours);
    this.stock.selectedIndex = view.product < this.data.products.length ? view.product : this.shortest();
    this.listen();
    this.choose(view.scroll === undefined ? null : this.nearest(view.line, view.start, view.product));
    // After a change the page is a new one, and should look as if it were the same.
    if (view.scroll !== undefined) {
      scrollTo(0, root.offsetTop - view.scroll);
      root.scrollTop = view.inner;
      root.focus({ preventScroll: true });
    }
  }

  listen() {
    const click = (id, action) => (document.getElementById(id).onclick = action);
    click("zoom-in", () => this.zoom(0.5, 0));
    click("zoom-out", () => this.zoom(2, 0));
    click("earlier", () => this.pan(-0.5));
    click("later", () => this.pan(0.5));
    this.stock.onchange = () => this.draw();
    this.root.onpointerdown = (event) => this.press(event);
    this.root.onpointermove = (event) => this.drag && this.move(event);
    this.root.onpointerup = () => this.release();
    this.root.onkeydown = (event) => this.key(event);
    this.root.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 0.8 : 1.25, (this.hourAt(event) - this.from) / this.span);
    };
    for (const row of document.querySelectorAll(".first tbody tr")) {
      row.onclick = () => this.showProduct(row.cells[0].textContent);
    }
    addEventListener("resize", () => this.draw());
    addEventListener("submit", (event) => this.remember(event.target.getAttribute("action") === "edit" ? event.target : null));
  }

  // `edited` is the form of a change by hand, after which the same place is shown again.
  remember(edited) {
    const view = { from: this.from, span: this.span, product: this.stock.selectedIndex };
    if (edited) Object.assign(view, { scroll: this.root.offsetTop - scrollY, inner: this.root.scrollTop });
    if (edited === this.form) {
      Object.assign(view, { line: edited.line.selectedIndex, start: this.hourOf(edited.start.value) });
    }
    memory.set("gantt", view);
  }

  shortest() {
    return Math.max(0, this.data.products.findIndex((product) => product.stock.some((units) => units < 0)));
  }

  showProduct(code) {
    const at = this.data.products.findIndex((product) => product.code === code);
    if (at < 0) return;
    this.stock.selectedIndex = at;
    this.draw();
    this.stock.scrollIntoView({ block: "center" });
  }

  nearest(line, hour, product) {
    const own = this.data.runs.filter((run) => run.line === line && (product ?? run.product) === run.product);
    return own.sort((a, b) => Math.abs(a.start - hour) - Math.abs(b.start - hour))[0] ?? null;
  }

  // Times have no zone, so they are all handled as UTC.
  dateAt(hour) {
    return new Date(Date.parse(`${this.data.firstDay}T00:00Z`) + Math.round(hour * 3600) * 1000);
  }

  hourOf(text) {
    return (Date.parse(`${text}Z`) - this.dateAt(0)) / 3.6e6;
  }

  text(hour, parts) {
    return this.dateAt(hour).toLocaleString("en-GB", { timeZone: "UTC", ...parts }).replace(",", "");
  }

  describe(run) {
    const parts = { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };
    const marks = `${run.isFixed ? ", fixed" : ""}${run.isFaulty ? ", breaks a rule" : ""}`;
    const made = `${figure(run.made)} ${this.data.measure}`.trim();
    const times = `${this.text(run.start, parts)} to ${this.text(run.end, parts)}`;
    const slack = `Run ${run.number} has ${figure(Math.floor(10 * run.slack) / 10)} hours of slack.`;
    return `${this.data.products[run.product].name}: ${made} on ${this.data.lines[run.line].name}, ${times}${marks}. ${slack}`;
  }

  choose(run) {
    this.chosen = run;
    this.form.hidden = !run;
    if (run) {
      this.form.run.value = this.data.runs.indexOf(run);
      this.form.querySelector("h2").textContent = this.describe(run);
      const fix = this.form.querySelector("[value=fix], [value=free]");
      [fix.value, fix.textContent] = run.isFixed ? ["free", "Set free"] : ["fix", "Fix"];
      this.fill(run);
      this.stock.selectedIndex = run.product;
      if (run.end < this.from || run.start > this.from + this.span) this.from = run.start - this.span / 2;
    }
    this.draw();
  }

  fill({ line, start, made }) {
    this.form.line.selectedIndex = line;
    this.form.start.value = this.dateAt(start).toISOString().slice(0, 19);
    this.form.made.value = Number(made.toPrecision(10));
  }

  key(event) {
    const { runs, lines } = this.data;
    const run = this.chosen;
    const along = (step) => (run ? (runs[runs.indexOf(run) + step] ?? run) : runs[0]);
    const across = (step) => {
      for (let line = run?.line + step; line >= 0 && line < lines.length; line += step) {
        if (this.nearest(line, run.start)) return this.nearest(line, run.start);
      }
      return along(0);
    };
    const actions = {
      ArrowRight: () => this.choose(along(1)),
      ArrowLeft: () => this.choose(along(-1)),
      ArrowDown: () => this.choose(across(1)),
      ArrowUp: () => this.choose(across(-1)),
      "+": () => this.zoom(0.5, 0.5),
      "-": () => this.zoom(2, 0.5),
      Enter: () => run && this.form.start.focus(),
      Delete: () => run && this.submit("delete"),
    };
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
    this.root.querySelector(".chosen")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  submit(action) {
    this.form.requestSubmit(this.form.querySelector(`[value=${action}]`));
  }

  zoom(factor, anchor) {
    const span = Math.min(this.hours, Math.max(GANTT.fewestHours, this.span * factor));
    this.from += (this.span - span) * anchor;
    this.span = span;
    this.draw();
  }

  pan(share) {
    this.from += share * this.span;
    this.draw();
  }

  hourAt(event) {
    const left = this.root.getBoundingClientRect().left + GANTT.names;
    return this.from + ((event.clientX - left) / this.width) * this.span;
  }

  press(event) {
    if (event.button !== 0 || event.target === this.root) return;
    const isGrip = event.target.classList.contains("grip");
    const run = isGrip ? this.chosen : this.data.runs[event.target.dataset.run];
    this.drag = { run, isGrip, x: event.clientX, y: event.clientY, from: this.from };
    this.root.setPointerCapture(event.pointerId);
    if (run) this.choose(run);
  }

  move(event) {
    const { run, isGrip, x, y, from } = this.drag;
    if (!this.drag.target && Math.hypot(event.clientX - x, event.clientY - y) < DRAG) return;
    const hours = ((event.clientX - x) / this.width) * this.span;
    if (!run) {
      this.from = from - hours;
      return this.draw();
    }
    const target = isGrip ? this.resized(run, run.end + hours) : this.moved(run, hours, event.clientY - y);
    this.drag.target = target;
    this.fill(target);
    for (const [name, value] of Object.entries(this.box(target))) this.outline.setAttribute(name, value);
  }

  moved(run, hours, down) {
    const start = Math.round((run.start + hours) / GANTT.snapHours) * GANTT.snapHours;
    const line = Math.max(0, Math.min(this.data.lines.length - 1, run.line + Math.round(down / GANTT.row)));
    return { ...run, line, start, end: run.end + start - run.start };
  }

  // In proportion to its working time, and in whole batches.
  resized(run, end) {
    const worked = (until) =>
      this.data.lines[run.line].spans.reduce(
        (sum, [a, b]) => sum + Math.max(0, Math.min(b, until) - Math.max(a, run.start)),
        0,
      );
    const batch = run.batch || 1;
    const made = Math.max(1, Math.round((run.made * worked(end)) / worked(run.end) / batch)) * batch;
    return { ...run, made, end: Math.max(end, run.start) };
  }

  release() {
    const target = this.drag?.target;
    this.drag = null;
    if (target) this.submit("move");
  }

  x(hour) {
    return ((hour - this.from) / this.span) * this.width;
  }

  box({ line, start, end }) {
    const x = this.x(start);
    return { x, y: line * GANTT.row + 6, width: Math.max(1.5, this.x(end) - x), height: GANTT.row - 12 };
  }

  draw() {
    const { lines, runs, products } = this.data;
    this.from = Math.max(0, Math.min(this.from, this.hours - this.span));
    this.width = Math.max(200, this.root.clientWidth - GANTT.names - 20);
    const size = { width: GANTT.names + this.width, height: lines.length * GANTT.row };
    const drawing = document.createDocumentFragment();
    const axis = add(drawing, "svg", { ...size, class: "axis", height: GANTT.axis });
    const picture = add(drawing, "svg", size);
    const area = add(picture, "svg", { ...size, x: GANTT.names, width: this.width });
    const isShown = (start, end) => end >= this.from && start <= this.from + this.span;
    const shown = [...runs.entries()].filter(([, run]) => isShown(run.setup, run.end));
    this.drawAxis(axis, area, size.height);
    for (const [at, run] of shown) this.drawRun(area, run, at);
    lines.forEach(({ name, spans, downtime, worked, unworked }, line) => {
      add(picture, "text", { y: (line + 0.6) * GANTT.row, "font-weight": 600 }, shortened(name, GANTT.names));
      const ends = [0, ...spans.flat(), this.hours];
      const breaks = ends.flatMap((start, at) => (at % 2 || start >= ends[at + 1] ? [] : [[start, ends[at + 1]]]));
      const outline = breaks.filter(([start, end]) => isShown(start, end)).map(([start, end]) => {
        const { x, y, width, height } = this.box({ line, start, end });
        return `M${x} ${y - 2}h${width}v${height + 4}h${-width}z`;
      });
      add(area, "path", { class: "break", d: outline.join("") });
      const boxes = (times) =>
        times.filter(([start, end]) => isShown(start, end)).map(([start, end]) => this.box({ line, start, end: Math.min(end, this.hours) }));
      for (const box of boxes(unworked)) add(area, "rect", { ...box, class: "unworked" });
      for (const box of boxes(worked)) add(area, "rect", { ...box, y: box.y + box.height, height: 3, class: "worked" });
      for (const box of boxes(downtime)) add(area, "rect", { ...box, class: "downtime" });
    });
    for (const [, run] of shown) this.drawName(area, run);
    if (this.chosen) {
      const box = this.box(this.chosen);
      this.outline = add(area, "rect", { ...box, class: "chosen" });
      add(area, "rect", { ...box, class: "grip", x: box.x + box.width, width: 6 });
    }
    const scrolled = this.root.scrollTop;
    this.root.replaceChildren(drawing);
    this.root.scrollTop = scrolled;
    const parent = document.getElementById("stock");
    drawStock(parent, products[this.stock.selectedIndex], GANTT.names, this.width, (hour) => this.x(hour));
    this.remember(null);
  }

  drawRun(area, run, at) {
    const setup = this.box({ line: run.line, start: run.setup, end: run.start });
    if (run.setup < run.start) add(area, "rect", { ...setup, class: `setup${run.hasWash ? " wash" : ""}` });
    const kind = `run${run.isFixed ? " fixed" : ""}${run.isFaulty ? " faulty" : ""}`;
    const fill = COLOURS[this.data.products[run.product].colour % COLOURS.length];
    const bar = add(area, "rect", { ...this.box(run), class: kind, fill, "data-run": at });
    // Worded only when it is pointed at, since dates take long to format.
    bar.onpointerenter = () => bar.firstChild || add(bar, "title", {}, this.describe(run));
  }

  drawName(area, run) {
    const { x, y, width } = this.box(run);
    const left = Math.max(x, 0) + 2;
    const marks = `${run.isFaulty ? "!" : ""}${run.isFixed ? "◆" : ""}`;
    const name = shortened(this.data.products[run.product].name, x + width - left);
    if (name) add(area, "text", { x: left, y: y + 13 }, name);
    if (marks) add(area, "text", { x: left, y: y + 28, "font-weight": 700, "font-size": 13 }, marks);
  }

  drawAxis(axis, area, height) {
    const least = (DAY_LABEL / this.width) * this.span;
    const step = [1, 2, 4, 6, 12, 24, 48, 168, 336, 672, 1344].find((hours) => hours >= least);
    for (let hour = Math.ceil(this.from / step) * step; hour < this.from + this.span; hour += step) {
      const day = { weekday: "short", day: "numeric", month: "short" };
      const text = this.text(hour, hour % 24 ? { hour: "2-digit", minute: "2-digit" } : day);
      add(axis, "text", { x: GANTT.names + this.x(hour) + 2, y: GANTT.axis - 6 }, text);
      add(area, "line", { class: "grid", x1: this.x(hour), x2: this.x(hour), y2: height });
    }
  }
}

// As much of a name as fits into so many pixels.
function shortened(name, pixels) {
  const letters = Math.floor(pixels / LETTER);
  if (letters >= name.length) return name;
  return letters < 3 ? "" : letters < 6 ? name.slice(0, letters) : `${name.slice(0, letters - 1)}…`;
}

const gantt = document.getElementById("gantt") && new Gantt(document.getElementById("gantt"));
