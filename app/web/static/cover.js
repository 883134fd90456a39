"use strict";
// The days of cover by product and day, for the days that the Gantt chart shows.
const COVER = { mostDays: 28, mostProducts: 30, fewDays: 2 };

function drawCover(section, gantt, goTo) {
  const { products, stock, days } = gantt.data;
  const first = Math.min(Math.floor(gantt.from / 24), days - 1);
  const count = Math.min(Math.ceil(gantt.span / 24), COVER.mostDays, days - first);
  const shown = Array.from({ length: count }, (_, at) => first + at);
  const coverOn = (row, day) => (stock[row].stock[day] < 0 ? -1 : (stock[row].cover[day] ?? Infinity));
  const lowest = products.map((_, row) => Math.min(...shown.map((day) => coverOn(row, day))));
  const found = [...products.keys()].filter((row) => matches(products[row].name, section.querySelector("input").value));
  const rows = found.sort((a, b) => lowest[a] - lowest[b] || a - b).slice(0, COVER.mostProducts);
  const made = new Set(gantt.runs.map((run) => `${run.product} ${Math.floor(run.start / 24)}`));
  const table = document.createElement("table");
  const header = add(add(table, "thead"), "tr");
  add(header, "th", { scope: "col", class: "text" }, "Product");
  for (const day of shown) add(header, "th", { scope: "col" }, gantt.text(24 * day, { weekday: "short", day: "numeric" }));
  const body = add(table, "tbody");
  for (const row of rows) {
    const line = add(body, "tr");
    add(line, "th", { scope: "row", class: "text", title: products[row].name }, products[row].name);
    for (const day of shown) {
      const [cover, units] = [coverOn(row, day), stock[row].stock[day]];
      const kind = cover < 0 ? "short" : units < products[row].floor[day] - 0.1 ? "below" : cover < COVER.fewDays ? "low" : "ample";
      const cell = add(line, "td", { class: kind + (made.has(`${row} ${day}`) ? " made" : "") });
      const text = cover < 0 ? "▼" : cover === Infinity ? "all" : cover;
      add(cell, "button", { type: "button" }, text).onclick = () => goTo(row, 24 * day + 12);
      cell.onpointerenter = () => (cell.title = `Stock ${figure(units)}`);
    }
  }
  section.querySelector(".controls span").textContent = rows.length < products.length ? `${rows.length} of ${figure(products.length)} products` : "";
  section.querySelector(".scroll").replaceChildren(table);
}
