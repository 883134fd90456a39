"use strict";
// The curve of a sweep, drawn again whenever a point arrives.
const CURVE = { width: 720, height: 280, left: 90, margin: 44 };

function drawCurve(box, points) {
  if (box.dataset.drawn === String(points.length)) return;
  box.dataset.drawn = points.length;
  box.querySelectorAll("svg, table").forEach((old) => old.remove());
  const solved = points.filter((point) => point.cost !== null);
  if (solved.length) drawAxesAndPoints(box, points, solved);
  if (!points.length) return;
  const table = add(box, "table");
  const header = add(add(table, "thead"), "tr");
  for (const title of [box.dataset.axis, "Cost", ""]) add(header, "th", { scope: "col" }, title);
  const body = add(table, "tbody");
  for (const { x, cost, remark } of points) {
    const row = add(body, "tr");
    add(row, "td", {}, figure(x));
    add(row, "td", {}, cost === null ? "no plan" : figure(cost));
    add(row, "td", { class: "text wraps" }, remark);
  }
}

function drawAxesAndPoints(box, points, solved) {
  const { width, height, left, margin } = CURVE;
  const range = (values) => [Math.min(...values), Math.max(...values)];
  const [first, last] = range(points.map((point) => point.x));
  const [least, most] = range(solved.map((point) => point.cost));
  const x = (value) => left + ((value - first) / (last - first || 1)) * (width - left - margin);
  const y = (cost) => height - margin - ((cost - least) / (most - least || 1)) * (height - 2 * margin);
  const picture = add(box, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Cost" });
  for (const cost of most > least ? ticks(least, most, 5) : [least]) {
    add(picture, "line", { class: "grid", x1: left, x2: width - margin, y1: y(cost), y2: y(cost) });
    add(picture, "text", { x: left - 8, y: y(cost) + 4, "text-anchor": "end" }, figure(cost));
  }
  for (const value of last > first ? ticks(first, last, 6) : [first]) {
    add(picture, "text", { x: x(value), y: height - 24, "text-anchor": "middle" }, figure(value));
  }
  add(picture, "text", { x: (left + width) / 2, y: height - 4, "text-anchor": "middle" }, box.dataset.axis);
  const corners = solved.map((point) => [x(point.x), y(point.cost)]);
  add(picture, "polyline", { class: "curve", points: corners.join(" ") });
  for (const [cx, cy] of corners) add(picture, "circle", { cx, cy, r: 3.5, fill: "#0072B2" });
}

const curve = document.getElementById("curve");
curve?.addEventListener("points", (event) => drawCurve(curve, event.detail));
