// The table of runs, in which one is chosen. Its rows stay while their cells change, so no click is lost.

import { button, byId, element, stateLabel, table } from "../dom.js";
import { formatFor, formatted } from "../numbers.js";

const TITLES = ["method", "outcome", "objective", "iterations", "f / ∇f / ∇²f", "seconds"];

export function listRuns(runs, choose) {
  const firstCell = ({ colour, job }) => {
    const swatch = element("span", { className: "swatch" });
    swatch.style.background = `var(--${colour})`;
    const made = button(job.method);
    made.prepend(swatch);
    return made;
  };
  byId("runs").replaceChildren(
    table(
      TITLES,
      runs.map((run) => [firstCell(run), ...TITLES.slice(1).fill("")]),
    ),
  );
  for (const [k, row] of rows().entries()) row.onclick = () => choose(runs[k]);
  (runs.length > 1 ? byId("answer") : byId("plots")).before(byId("runs"));
}

const rows = () => byId("runs").querySelectorAll("tbody tr");

export function updateRuns(runs, chosen) {
  const objectiveOf = ({ job }) => (job.result ?? job.progress)?.objective;
  const format = formatFor(runs.map(objectiveOf), 9);
  for (const [k, row] of rows().entries()) {
    const { status, result, progress } = runs[k].job;
    const cells = [
      stateLabel(result?.outcome ?? status),
      format(objectiveOf(runs[k])),
      String(result?.iterations ?? progress?.iteration ?? "–"),
      result ? Object.values(result.evaluations).join(" / ") : "–",
      formatted(result?.seconds.solve ?? progress?.seconds, 2),
    ];
    for (const [column, cell] of cells.entries()) row.cells[column + 1].replaceChildren(cell);
    row.querySelector("button").ariaPressed = String(runs[k] === chosen);
  }
}
