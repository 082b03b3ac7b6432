// The log of each run, as four line charts over the iterations.

import { axis, line, plot } from "./charts.js";
import { byId } from "./dom.js";

const SMALLEST = 1e-16;
const ERRORS = ["violation", "optimality", "radius"];

export function drawConvergence(runs) {
  const searches = runs.map((run) => ({ ...run, rows: run.rows.filter((row) => row.nodes) }));
  const isSearch = searches.some(({ rows }) => rows.length);
  const isUnconstrained = runs.every(({ job }) => job.result?.constraints.length === 0);
  const quantities = isSearch ? ["objective", "bound", "gap", "nodes"] : ["objective", ...ERRORS.slice(isUnconstrained ? 1 : 0)];
  if (runs.some(({ rows }) => rows[0]?.intervals)) quantities.splice(-1, 1, "intervals");
  byId("charts").replaceChildren(...quantities.map((quantity) => chart(quantity, isSearch ? searches : runs)));
}

function chart(quantity, runs) {
  const logs = runs.map(({ rows }) => rows.filter((row) => row[quantity] !== null && !row.start));
  const [least, most] = logs.flat().reduce(([low, high], row) => [Math.min(low, row[quantity]), Math.max(high, row[quantity])], [Infinity, -Infinity]);
  const isLog = most > 0 && (ERRORS.includes(quantity) || (quantity === "objective" && least >= 0 && most > 1000 * least));
  const scaled = (row) => (isLog ? Math.log10(Math.max(row[quantity], SMALLEST)) : row[quantity]);
  const lines = logs.map((rows, k) => ({ ...line(rows.map((row) => row.iteration), rows.map(scaled), runs[k].colour, runs[k].method), pointRadius: 0 }));
  const [x, y] = [axis("", { min: logs[0][0]?.iteration, max: Math.max(1, ...logs.map((rows) => rows.at(-1)?.iteration ?? 0)) }), axis("")];
  x.ticks.precision = 0;
  if (isLog) Object.assign(y.ticks, { precision: 0, callback: (power) => `1e${power}` });
  return plot(`${quantity} by iteration`, lines, x, y, "small");
}
