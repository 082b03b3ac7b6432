// The log of each run, as line charts over the iterations. A search shows its bound closing in.

import { byId } from "../dom.js";
import { rangeOf } from "../numbers.js";
import { axis, line, plot } from "./charts.js";

const SMALLEST = 1e-16;
const ERRORS = ["violation", "optimality", "radius"];

export function drawConvergence(runs, chosen) {
  const searched = chosen.rows.filter((row) => row.nodes);
  const isUnconstrained = runs.every(({ job }) => job.result?.constraints.length === 0);
  const quantities = ["objective", ...ERRORS.slice(isUnconstrained ? 1 : 0)];
  if (runs.some(({ rows }) => rows[0]?.intervals)) quantities.splice(-1, 1, "intervals");
  byId("charts").replaceChildren(
    ...(searched.length ? [closingIn(searched)] : quantities.map((quantity) => chart(quantity, runs))),
  );
}

function closingIn(rows) {
  const steps = (quantity, colour, label) => {
    const known = rows.filter((row) => row[quantity] !== null);
    return {
      ...line(
        known.map((row) => row.seconds),
        known.map((row) => row[quantity]),
        colour,
        label,
      ),
      stepped: true,
    };
  };
  const lines = [steps("objective", "series-0", "best point"), steps("bound", "series-1", "bound")];
  return plot("The bound closes in on the best point", lines, axis("seconds", { min: 0 }), axis("objective"), {
    hasLegend: true,
    className: "wide",
  });
}

function chart(quantity, runs) {
  const logs = runs.map(({ rows }) => rows.filter((row) => row[quantity] !== null && !row.start));
  const [least, most] = rangeOf(logs.flat().map((row) => row[quantity]));
  const isLog =
    most > 0 && (ERRORS.includes(quantity) || (quantity === "objective" && least >= 0 && most > 1000 * least));
  const scaled = (row) => (isLog ? Math.log10(Math.max(row[quantity], SMALLEST)) : row[quantity]);
  const lines = logs.map((rows, k) => ({
    ...line(
      rows.map((row) => row.iteration),
      rows.map(scaled),
      runs[k].colour,
      runs[k].job.method,
    ),
    pointRadius: 0,
  }));
  const [x, y] = [
    axis("", { min: logs[0][0]?.iteration, max: Math.max(1, ...logs.map((rows) => rows.at(-1)?.iteration ?? 0)) }),
    axis(""),
  ];
  x.ticks.precision = 0;
  if (isLog) Object.assign(y.ticks, { precision: 0, callback: (power) => `1e${power}` });
  return plot(`${quantity} by iteration`, lines, x, y, { className: "small" });
}
