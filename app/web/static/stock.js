"use strict";
// One product's stock at the end of each day, on the Gantt chart's own time axis.
const STOCK = { height: 150, margin: 12 };

function drawStock(parent, product, left, width, x) {
  const { height, margin } = STOCK;
  const least = Math.min(0, ...product.stock);
  const most = Math.max(product.floor, ...product.stock, 1);
  const y = (units) => height - margin - ((units - least) / (most - least)) * (height - 2 * margin);
  const lowest = `Lowest stock ${figure(Math.min(...product.stock))}`;
  parent.querySelector("svg")?.remove();
  const picture = add(parent, "svg", { width: left + width, height, role: "img", "aria-label": lowest });
  for (const units of ticks(least, most, 4)) {
    add(picture, "line", { class: units ? "grid" : "zero", x1: left, x2: left + width, y1: y(units), y2: y(units) });
    add(picture, "text", { x: left - 8, y: y(units) + 4, "text-anchor": "end" }, figure(units));
  }
  const area = add(picture, "svg", { x: left, width, height });
  const corners = product.stock.map((units, day) => [x(24 * (day + 1)), y(units)]);
  add(area, "polyline", { class: "curve", points: corners.join(" ") });
  product.stock.forEach((units, day) => {
    const place = { class: "short", x: corners[day][0], y: corners[day][1] + 4, "text-anchor": "middle" };
    if (units < 0) add(area, "text", place, "▼");
  });
  if (product.floor) {
    add(area, "line", { class: "floor", x2: width, y1: y(product.floor), y2: y(product.floor) });
    add(area, "text", { x: 4, y: y(product.floor) - 4 }, "safety stock");
  }
  if (least < 0) add(area, "text", { class: "short", x: 4, y: height - 2 }, "▼ short");
}
