"use strict";
// One product's stock at the end of each day, on the Gantt chart's own time axis.
// A ceiling is drawn up to so many times the highest stock. A higher one would only flatten that.
const STOCK = { height: 150, margin: 12, highestCeiling: 2 };

function drawStock(parent, product, left, width, x) {
  const { height, margin } = STOCK;
  const least = Math.min(0, ...product.stock);
  const onSite = product.stock.map((units, day) => Math.max(units, 0) + product.held[day]);
  const highest = Math.max(...product.floor, ...onSite, 1);
  const ceiling = product.ceiling.map((units) => (units <= STOCK.highestCeiling * highest ? units : null));
  const most = Math.max(highest, ...ceiling);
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
  if (product.held.some(Boolean)) {
    const tops = onSite.map((units, day) => [corners[day][0], y(units)]);
    add(area, "polygon", { class: "held", points: [...corners, ...tops.reverse()].join(" ") });
    add(area, "text", { x: width - 4, y: margin, "text-anchor": "end" }, "yellow: held until its release");
  }
  add(area, "polyline", { class: "curve", points: corners.join(" ") });
  product.stock.forEach((units, day) => {
    const place = { class: "short", x: corners[day][0], y: corners[day][1] + 4, "text-anchor": "middle" };
    if (units < 0) add(area, "text", place, "▼");
  });
  for (const [name, levels] of Object.entries({ floor: product.floor, ceiling })) {
    if (!levels.some(Boolean)) continue;
    const steps = levels.map((units, day) => (units === null ? "" : `M${x(24 * day + 12)} ${y(units)}H${x(24 * day + 36)}`));
    add(area, "path", { class: name, d: steps.join("") });
    add(area, "text", { x: 4, y: y(levels.find(Boolean)) - 4 }, name);
  }
  if (least < 0) add(area, "text", { class: "short", x: 4, y: height - 2 }, "▼ short");
}
