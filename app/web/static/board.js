"use strict";
// The planner's hand on the Gantt chart. It only asks: the server makes and prices every change.
// In pixels: how far the pointer moves before it drags. A click often slips by a few.
const DRAG = 8;
const SNAP_HOURS = 0.25, KEY_HOURS = 1, RESIZE_SHARE = 0.1;
// The tables under the board are asked for once the edits pause for so long.
const DETAILS_MILLISECONDS = 1000, COVER_MILLISECONDS = 20;

class Board {
  constructor(root) {
    const view = memory.get("board") ?? {};
    this.gantt = new Gantt(root, JSON.parse(root.dataset.chart), view);
    [this.form, this.stock, this.cover] = ["#run", "#stock select", "#cover"].map((each) => document.querySelector(each));
    const { products, stock } = this.gantt.data;
    const shortest = Math.max(0, products.findIndex((_, row) => stock[row].stock.some((units) => units < 0)));
    this.stock.selectedIndex = view.product < products.length ? view.product : shortest;
    this.listen(root);
    this.draw();
    this.listShifts();
    this.choose(this.numbered(view.number), false);
    if (view.hasFocus) root.focus({ preventScroll: true });
  }

  listen(root) {
    const { gantt } = this;
    const click = (id, action) => (document.getElementById(id).onclick = () => (action(), this.draw()));
    click("zoom-in", () => gantt.zoom(0.5, 0));
    click("zoom-out", () => gantt.zoom(2, 0));
    click("earlier", () => (gantt.from -= gantt.span / 2));
    click("later", () => (gantt.from += gantt.span / 2));
    this.stock.onchange = () => this.drawStock();
    this.cover.querySelector("input").oninput = () => this.drawCover();
    root.onpointerdown = (event) => this.press(event);
    root.onpointermove = (event) => this.drag && this.move(event);
    root.onpointerup = () => this.release();
    root.ondblclick = (event) => this.offerRun(gantt.lineAt(event), gantt.hourAt(event));
    root.onkeydown = (event) => this.key(event);
    root.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      gantt.zoom(event.deltaY < 0 ? 0.8 : 1.25, (gantt.hourAt(event) - gantt.from) / gantt.span);
      this.draw();
    };
    document.getElementById("status").onclick = ({ target }) => {
      const [fault, shortage] = [target.closest("[data-run]"), target.closest("#shortages tbody tr")];
      if (fault) this.choose(this.numbered(fault.dataset.run));
      if (shortage) this.goTo(gantt.data.products.findIndex((each) => each.code === shortage.cells[0].textContent), 0);
    };
    addEventListener("resize", () => this.draw());
    addEventListener("edited", (event) => this.update(event.detail));
    addEventListener("pagehide", () => {
      const view = { from: gantt.from, span: gantt.span, product: this.stock.selectedIndex };
      memory.set("board", { ...view, number: gantt.chosen?.number, hasFocus: document.activeElement === root });
    });
  }

  numbered(number) {
    return this.gantt.runs.find((run) => run.number === Number(number)) ?? null;
  }

  nearest(runs, hour) {
    const distance = (run) => Math.max(run.start - hour, hour - run.end, 0);
    return [...runs].sort((a, b) => distance(a) - distance(b))[0] ?? null;
  }

  // Show a product's stock, and its run that is nearest to an hour.
  goTo(product, hour) {
    if (product < 0) return;
    this.choose(this.nearest(this.gantt.runs.filter((run) => run.product === product), hour));
    this.stock.selectedIndex = product;
    this.drawStock();
    this.gantt.root.scrollIntoView({ block: "nearest" });
    this.gantt.root.focus({ preventScroll: true });
  }

  choose(run, bringsIntoView = true) {
    const { gantt, form } = this;
    [gantt.chosen, form.hidden] = [run, !run];
    gantt.drawChoice(run);
    if (!run) return;
    form.elements.number.value = run.number;
    form.querySelector("h2").textContent = gantt.describe(run);
    const fix = form.querySelector("[value=fix], [value=free]");
    [fix.value, fix.textContent] = run.isFixed ? ["free", "Set free"] : ["fix", "Fix"];
    this.fill(run);
    this.stock.selectedIndex = run.product;
    if (!bringsIntoView || gantt.isShown(run.start, run.end)) return this.drawStock();
    gantt.from = run.start - gantt.span / 2;
    this.draw();
  }

  fill({ line, start, made }) {
    const fields = this.form.elements;
    [fields.line.selectedIndex, fields.start.value, fields.first.value] = [line, this.gantt.moment(start), ""];
    fields.made.value = Number(made.toPrecision(10));
  }

  ask(action, fields = {}) {
    const own = Object.fromEntries(new FormData(this.form));
    clearTimeout(this.waiting);
    return send("edit", new URLSearchParams({ ...own, ...fields, action })).then((done) => done || (this.choose(this.gantt.chosen, false), this.fetchDetails()));
  }

  update({ lines, stock, faulty, slack, status, undo, added }) {
    const { gantt } = this;
    const [before, top, faultsBefore] = [gantt.chosen, gantt.root.getBoundingClientRect().top, gantt.data.faulty];
    Object.assign(gantt.data.lines, lines);
    Object.assign(gantt.data.stock, stock);
    Object.assign(gantt.data, { faulty, slack });
    // The server has rendered both, with users' text escaped.
    document.getElementById("status").innerHTML = status;
    document.getElementById("steps").innerHTML = undo;
    // The chart stays under the pointer, unless that would hide what the change has done.
    if (scrollY > 0) scrollBy(0, gantt.root.getBoundingClientRect().top - top);
    const marked = gantt.runs.filter((run) => faulty.includes(run.number) !== faultsBefore.includes(run.number));
    new Set([...Object.keys(lines).map(Number), ...marked.map((run) => run.line)]).forEach((line) => gantt.drawLine(line));
    const next = before && this.nearest(gantt.lines[before.line].runs, before.start);
    this.choose(this.numbered(added ?? before?.number) ?? next);
    this.drawStock();
    // The grid lies further down, so the cost is shown first.
    requestAnimationFrame(() => setTimeout(() => this.drawCover(), COVER_MILLISECONDS));
    this.listShifts();
    clearTimeout(this.waiting);
    document.getElementById("details").replaceChildren();
    this.waiting = setTimeout(() => this.fetchDetails(), DETAILS_MILLISECONDS);
  }

  async fetchDetails() {
    const [step, part] = [stepSeen(), document.getElementById("details")];
    const text = await fetch("details").then((response) => response.text(), () => "");
    if (step === stepSeen()) ((part.innerHTML = text), enlivenAll(part));
  }

  toggle(line, shift) {
    const fields = { line: this.gantt.lines[line].name, start: this.gantt.moment(shift.start) };
    this.ask(shift.isWorked ? "close" : "open", fields);
  }

  // The same as the bars in the chart, for the keyboard. They are worded only once they are shown.
  listShifts() {
    const [part, list] = [document.getElementById("optional"), document.getElementById("shifts")];
    part.hidden = !this.gantt.lines.some((line) => line.shifts.length);
    part.ontoggle = () => this.listShifts();
    const focused = [...list.children].indexOf(document.activeElement);
    list.replaceChildren();
    (part.open ? this.gantt.lines : []).forEach(({ name, shifts }, line) => {
      for (const shift of shifts) {
        add(list, "button", { type: "button" }, `${name}: ${this.gantt.describeShift(shift)}`).onclick = () => this.toggle(line, shift);
      }
    });
    list.children[focused]?.focus();
  }

  offerRun(line, hour) {
    const [fields, { products }] = [document.getElementById("new-run").elements, this.gantt.data];
    const fits = (product) => product.lines.includes(line);
    const shown = this.stock.selectedIndex;
    document.getElementById("adding").open = true;
    fields.product.selectedIndex = fits(products[shown]) ? shown : Math.max(0, products.findIndex(fits));
    [fields.line.selectedIndex, fields.start.value] = [line, this.gantt.moment(Math.max(0, this.snapped(hour)))];
    fields.product.focus();
  }

  snapped(hour) {
    return Math.round(hour / SNAP_HOURS) * SNAP_HOURS;
  }

  key(event) {
    const { gantt } = this;
    const [{ runs, lines }, run] = [gantt, gantt.chosen];
    const along = (step) => (run ? (runs[runs.indexOf(run) + step] ?? run) : runs[0]);
    const across = (step) => {
      for (let line = run?.line + step; line >= 0 && line < lines.length; line += step) {
        if (lines[line].runs.length) return this.nearest(lines[line].runs, run.start);
      }
      return along(0);
    };
    const looking = {
      ArrowRight: () => this.choose(along(1)),
      ArrowLeft: () => this.choose(along(-1)),
      ArrowDown: () => this.choose(across(1)),
      ArrowUp: () => this.choose(across(-1)),
      "+": () => (gantt.zoom(0.5, 0.5), this.draw()),
      "-": () => (gantt.zoom(2, 0.5), this.draw()),
      a: () => this.offerRun(run?.line ?? 0, run?.end ?? gantt.from),
    };
    const name = event.shiftKey && event.key.startsWith("Arrow") ? `Shift ${event.key}` : event.key;
    const action = looking[name] ?? (run && this.changesOf(run, along)[name]);
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
    gantt.outline.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  changesOf(run, along) {
    const { gantt } = this;
    const move = (changes) => (this.fill({ ...run, ...changes }), this.ask("move"));
    const able = gantt.data.products[run.product].lines;
    const toLine = (step) => move({ line: able[able.indexOf(run.line) + step] ?? run.line });
    const batch = run.batch || Math.max(1, Math.round(RESIZE_SHARE * run.made));
    const swap = (other) => other !== run && other.line === run.line && this.ask("swap", { other: other.number });
    return {
      "Shift ArrowRight": () => move({ start: run.start + KEY_HOURS }),
      "Shift ArrowLeft": () => move({ start: this.workingHourBefore(run) }),
      "Shift ArrowDown": () => toLine(1),
      "Shift ArrowUp": () => toLine(-1),
      ">": () => move({ made: run.made + batch }),
      "<": () => move({ made: run.made - batch }),
      "]": () => swap(along(1)),
      "[": () => swap(along(-1)),
      s: () => this.ask("split"),
      f: () => this.ask(run.isFixed ? "free" : "fix"),
      Delete: () => this.ask("delete"),
      Enter: () => this.form.elements.start.focus(),
    };
  }

  // A start in the night would only wait for the morning again.
  workingHourBefore(run) {
    const span = this.gantt.lines[run.line].spans.findLast(([start]) => start <= run.start - KEY_HOURS);
    return span ? Math.min(run.start, span[1]) - KEY_HOURS : run.start;
  }

  press(event) {
    const { gantt } = this;
    const { run: number, line, shift } = event.target.dataset;
    if (event.button !== 0 || event.target === gantt.root) return;
    const isGrip = event.target === gantt.grip;
    const run = isGrip ? gantt.chosen : this.numbered(number);
    if (event.shiftKey && run && gantt.chosen && run !== gantt.chosen) return this.ask("swap", { other: run.number });
    const toggle = shift && (() => this.toggle(Number(line), gantt.lines[line].shifts[shift]));
    this.drag = { run, isGrip, toggle, x: event.clientX, y: event.clientY, from: gantt.from };
    gantt.root.setPointerCapture(event.pointerId);
    if (run) this.choose(run, false);
  }

  move(event) {
    const { gantt, drag } = this;
    drag.hasMoved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) >= DRAG;
    if (!drag.hasMoved) return;
    const [run, hours] = [drag.run, ((event.clientX - drag.x) / gantt.width) * gantt.span];
    if (!run) return ((gantt.from = drag.from - hours), gantt.draw());
    const start = this.snapped(run.start + hours);
    const moved = { ...run, line: gantt.lineAt(event), start, end: run.end + start - run.start };
    drag.target = drag.isGrip ? this.resized(run, run.end + hours) : moved;
    this.fill(drag.target);
    gantt.drawChoice(drag.target);
  }

  // In proportion to its working time, and in whole batches.
  resized(run, end) {
    const { spans } = this.gantt.lines[run.line];
    const worked = (until) => spans.reduce((sum, [a, b]) => sum + Math.max(0, Math.min(b, until) - Math.max(a, run.start)), 0);
    const batch = run.batch || 1;
    const made = Math.max(1, Math.round((run.made * worked(end)) / worked(run.end) / batch)) * batch;
    return { ...run, made, end: Math.max(end, run.start) };
  }

  release() {
    const { target, toggle, hasMoved } = this.drag ?? {};
    this.drag = null;
    if (target) this.ask("move");
    else if (hasMoved) this.draw();
    else if (toggle) toggle();
  }

  draw() {
    this.gantt.draw();
    this.drawStock();
    this.drawCover();
  }

  drawStock() {
    const [{ gantt }, row] = [this, this.stock.selectedIndex];
    const product = { ...gantt.data.products[row], ...gantt.data.stock[row] };
    drawStock(document.getElementById("stock"), product, GANTT.names, gantt.width, (hour) => gantt.x(hour));
  }

  drawCover() {
    drawCover(this.cover, this.gantt, (product, hour) => this.goTo(product, hour));
  }
}

const board = document.getElementById("gantt") && new Board(document.getElementById("gantt"));
