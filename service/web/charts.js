// The log of each run, as four line charts over the iterations.

import { byId, drawing, element, formatted } from "./dom.js";

const WIDTH = 220, HEIGHT = 160, LEFT = 56, RIGHT = 10, TOP = 8, BOTTOM = 18;
const MOST_POINTS = 600;
const SMALLEST = 1e-16;

export function drawCharts(runs) {
  const searches = runs.map((run) => ({ ...run, rows: run.rows.filter((row) => row.nodes) }));
  if (searches.some(({ rows }) => rows.length)) {
    return byId("charts").replaceChildren(...["objective", "bound", "gap", "nodes"].map((quantity) => chart(quantity, searches)));
  }
  const quantities = ["objective", "violation", "optimality", "radius"];
  byId("charts").replaceChildren(...quantities.map((quantity) => chart(quantity, runs)));
}

function chart(quantity, runs) {
  const lines = runs.map(({ rows }) => {
    const stride = Math.ceil(rows.length / MOST_POINTS);
    return rows.filter((row, k) => row[quantity] !== null && !row.start && (k % stride === 0 || k === rows.length - 1));
  });
  const values = lines.flat().map((row) => row[quantity]);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const isLog = most > 0 && (!["objective", "bound", "gap", "nodes"].includes(quantity) || (least >= 0 && most > 1000 * least));
  const scaled = (value) => (isLog ? Math.log10(Math.max(value, SMALLEST)) : value);
  const ticks = values.length ? ticksFor(scaled(least), scaled(most), isLog) : [0, 1];
  const last = Math.max(1, ...lines.map((line) => line.at(-1)?.iteration ?? 0));
  const x = (iteration) => LEFT + (iteration / last) * (WIDTH - LEFT - RIGHT);
  const y = (level) => TOP + ((ticks.at(-1) - level) / (ticks.at(-1) - ticks[0])) * (HEIGHT - TOP - BOTTOM);

  const picture = drawing("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${quantity} by iteration` });
  for (const tick of ticks) {
    picture.append(
      drawing("line", { x1: LEFT, x2: WIDTH - RIGHT, y1: y(tick), y2: y(tick) }),
      drawing("text", { x: LEFT - 5, y: y(tick) + 4, "text-anchor": "end" }, formatted(isLog ? 10 ** tick : tick, 5)),
    );
  }
  picture.append(
    drawing("text", { x: LEFT, y: HEIGHT - 3 }, "0"),
    drawing("text", { x: WIDTH - RIGHT, y: HEIGHT - 3, "text-anchor": "end" }, `iteration ${last}`),
    ...lines.map((line, k) => {
      const points = line.map((row) => `${x(row.iteration).toFixed(1)},${y(scaled(row[quantity])).toFixed(1)}`);
      return drawing("path", { d: points.length ? `M${points[0]}L${points.join(" ")}` : "", stroke: `var(--${runs[k].colour})` });
    }),
  );
  return element("figure", {}, element("figcaption", {}, quantity), picture);
}

/** Two to five round numbers that enclose the range. */
function ticksFor(least, most, areWhole) {
  const rough = Math.max((most - least) / 3, 1e-4 * Math.abs(most), areWhole ? 1 : 0) || 1;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => size >= rough) ?? rough;
  const first = Math.floor(least / step);
  const count = Math.max(1, Math.ceil(most / step) - first);
  return Array.from({ length: count + 1 }, (_, k) => (first + k) * step);
}
