// The table of runs, in which one is chosen.

import { byId, element, formatted, stateLabel, table } from "./dom.js";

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
  (runs.length > 1 ? byId("answer") : byId("plots")).before(byId("runs"));
  byId("runs").ariaBusy = String(runs.some(({ job }) => !job.ended_at));
  byId("runs").replaceChildren(table(["method", "outcome", "objective", "iterations", "f / ∇f / ∇²f", "seconds"], lines));
  byId("runs").querySelectorAll("button")[focused]?.focus();
}
