// Follows the batch of a sweep, and draws its objectives as they come.

import { call, patiently } from "../api.js";
import { byId, element, pause, stateLabel, table } from "../dom.js";
import { showHistory } from "../history.js";
import { formatFor, rangeOf } from "../numbers.js";
import { axis, line, plot } from "./charts.js";

const POLL_MS = 300;

/** The sweep whose jobs have not all ended. */
let running = null;

const batchPath = ({ id }) => `batches/${encodeURIComponent(id)}`;

export const cancelSweep = () => running && call("POST", `${batchPath(running)}/cancel`);

export async function followSweep(sweep) {
  running = sweep;
  byId("sweep-part").hidden = !sweep;
  if (!sweep) return;
  show(sweep, []);
  for (let seen = null; running === sweep; await pause(POLL_MS)) {
    const counts = JSON.stringify((await patiently(batchPath(sweep))).counts);
    if (counts === seen) continue;
    seen = counts;
    const jobs = await membersOf(sweep);
    if (running !== sweep) return;
    if (jobs.every((job) => job.ended_at)) running = null;
    show(sweep, jobs);
    await showHistory().catch(() => {}); // the list mends itself once the service is back
  }
}

async function membersOf(sweep, cursor = 0) {
  const { jobs, next } = await patiently(`${batchPath(sweep)}/results?cursor=${cursor}`);
  return next ? [...jobs, ...(await membersOf(sweep, next))] : jobs;
}

function show({ id, name, values }, jobs) {
  const members = values.map((_, k) => jobs.find((job) => job.id === `${id}-${k}`));
  const states = members.map((job) => job?.outcome ?? job?.status ?? (running ? "queued" : "deleted"));
  const objectives = members.map((job) => (job?.outcome === "optimal" ? job.objective : null));
  const ended = members.filter((job) => job?.ended_at).length;
  const missed = ended - objectives.filter((objective) => objective !== null).length;
  const [formatValue, formatObjective, [min, max]] = [formatFor(values), formatFor(objectives), rangeOf(values)];
  const rows = values.map((value, k) => [formatValue(value), stateLabel(states[k]), formatObjective(objectives[k])]);
  const open = Boolean(byId("sweep-result").querySelector("details")?.open);
  Object.assign(byId("sweep-progress"), { max: values.length, value: ended, hidden: !running });
  byId("cancel-sweep").hidden = !running;
  byId("sweep-count").textContent =
    `${ended} of ${values.length} values${missed ? `; ${missed} without an optimum` : ""}`;
  byId("sweep-result").replaceChildren(
    plot(
      `The objective by ${name}`,
      [line(values, objectives, "accent", "objective")],
      axis(name, { min, max }),
      axis("objective"),
    ),
    element("details", { open }, element("summary", {}, "Each value"), table([name, "outcome", "objective"], rows)),
  );
}
