// The table of runs, and the answer of the chosen one.

import { byId, element, formatted, stateLabel, table } from "./dom.js";

const MOST_LINES = 40;
const NO_PRICE = 1e-7;

export function showRuns(runs, chosen, choose) {
  const focused = [...byId("runs").querySelectorAll("button")].indexOf(document.activeElement);
  const lines = runs.map((run) => {
    const { status, result, progress } = run.job;
    const swatch = element("span", { className: "swatch" });
    swatch.style.background = `var(--${run.colour})`;
    return [
      element("button", { type: "button", ariaPressed: String(run === chosen), onclick: () => choose(run) }, swatch, run.method),
      stateLabel(result?.outcome ?? status),
      formatted((result ?? progress)?.objective, 9),
      String(result?.iterations ?? progress?.iteration ?? "–"),
      result ? Object.values(result.evaluations).join(" / ") : "–",
      formatted(result?.seconds.solve ?? progress?.seconds, 2),
    ];
  });
  byId("runs").ariaBusy = String(runs.some(({ job }) => !job.ended_at));
  byId("runs").replaceChildren(table(["method", "outcome", "objective", "iterations", "f / ∇f / ∇²f", "seconds"], lines));
  byId("runs").querySelectorAll("button")[focused]?.focus();
}

function searchLine(row) {
  if (!row?.nodes) return "";
  const gap = row.gap === null ? "–" : `${formatted(100 * row.gap, 3)}%`;
  return element("p", { id: "search" }, `Best whole point ${formatted(row.objective)}, bound ${formatted(row.bound)}, gap ${gap}, after ${row.nodes} nodes.`);
}

export function showAnswer({ result, error, ended_at, progress }) {
  if (!result) {
    byId("answer").replaceChildren(ended_at ? element("p", {}, error ?? "The job was cancelled before it ran.") : searchLine(progress));
    return;
  }
  const price = (value) => (result.outcome === "optimal" && Math.abs(value) > NO_PRICE ? formatted(value, 5) : "");
  const variables = Object.entries(result.variables).flatMap(([name, values]) => entries(name, values, result.bound_multipliers[name]));
  const constraints = result.constraints.flatMap(({ name, value, multiplier, labels, indices }, k) => entries(name ?? `constraint ${k + 1}`, value, multiplier, labels ?? indices));
  const listed = (titles, lines, cells) => {
    const rest = lines.length > MOST_LINES ? [[`and ${(lines.length - MOST_LINES).toLocaleString("en")} more`]] : [];
    return lines.length ? table(titles, [...lines.slice(0, MOST_LINES).map(cells), ...rest]) : "";
  };
  const place = (values) => entries("", values, values).slice(0, 4).map(([, value]) => formatted(value, 4)).join(", ");
  byId("answer").replaceChildren(
    element("p", {}, result.message),
    searchLine(progress),
    ...(result.warnings ?? []).map((warning) => element("p", { className: "warning" }, warning)),
    listed(["variable", "value", "bound's price"], variables, ([name, value, multiplier]) => [name, formatted(value), price(multiplier)]),
    listed(["constraint", "value", "shadow price"], constraints, ([name, value, multiplier]) => [name, formatted(value, 3), price(multiplier)]),
    listed(["optimum at", "objective", "starts"], result.optima ?? [], (found) => [place(found.variables), formatted(found.objective), String(found.count)]),
  );
}

function entries(name, values, prices, labels) {
  if (values === null || typeof values !== "object") return [[name, values, prices]];
  const shown = (key) => [labels?.[key] ?? key].flat().join(", ");
  return Object.entries(values).flatMap(([key, value]) => entries(`${name}[${shown(key)}]`, value, prices[key]));
}
