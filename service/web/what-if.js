// Another value of a parameter, or a sweep over it. Both start from the answer on show.

import { call, jobPath } from "./api.js";
import { axis, line, plot } from "./charts.js";
import { byId, element, formatted, table } from "./dom.js";

const SWEEP_POINTS = 11;

let base = null;

export function offerWhatIf(request, job) {
  const names = Object.keys(request.parameters ?? {}).filter((name) => Number.isFinite(numberOf(request.parameters[name])));
  const chosen = byId("varied").value;
  byId("what-if").hidden = !(job.result && names.length);
  if (byId("what-if").hidden || base?.job.id === job.id) return;
  base = { request, job };
  byId("varied").replaceChildren(...names.map((name) => element("option", { selected: name === chosen }, name)));
  suggestValues();
}

const numberOf = (value) => (typeof value === "object" ? NaN : Number(value));

export function suggestValues() {
  const value = numberOf(base.request.parameters[byId("varied").value]);
  const [from, to] = value ? [0.5 * value, 1.5 * value] : [-1, 1];
  for (const [id, number] of Object.entries({ "new-value": value, "sweep-from": from, "sweep-to": to })) byId(id).value = Number(number.toPrecision(12));
  byId("sweep-result").replaceChildren();
}

function typed(id) {
  if (!Number.isFinite(byId(id).valueAsNumber)) throw new Error(`Give a number for “${byId(id).ariaLabel}”.`);
  return byId(id).valueAsNumber;
}

/** The request with the new value, and the id of the job to start from. */
export function changedRequest() {
  const parameters = { ...base.request.parameters, [byId("varied").value]: typed("new-value") };
  return [{ ...base.request, parameters }, base.job.id];
}

export async function sweep() {
  const [own, name, from, to] = [base, byId("varied").value, typed("sweep-from"), typed("sweep-to")];
  const values = Array.from({ length: SWEEP_POINTS }, (_, k) => Number((from + ((to - from) * k) / (SWEEP_POINTS - 1)).toPrecision(12)));
  const batch = await call("POST", "batch", { problem: { ...own.request, warm_start: own.job.id }, parameters: values.map((value) => ({ [name]: value })) });
  const jobs = [];
  for (const id of batch.jobs) {
    let job;
    while (!job?.ended_at) job = await call("GET", `${jobPath(id)}?wait=5`);
    if (base !== own) return;
    jobs.push(job);
    showSweep(name, values, jobs);
  }
}

function showSweep(name, values, jobs) {
  const outcomes = jobs.map(({ result, status }) => result?.outcome ?? status);
  const objectives = jobs.map(({ result }, k) => (outcomes[k] === "optimal" ? result.objective : null));
  const rows = jobs.map((_, k) => [formatted(values[k]), outcomes[k], formatted(objectives[k])]);
  const missed = outcomes.filter((outcome) => outcome !== "optimal").length;
  const summary = `${jobs.length} of ${values.length} values${missed ? `; ${missed} without an optimum` : ""}`;
  byId("sweep-result").replaceChildren(
    plot(`The objective by ${name}`, [line(values.slice(0, jobs.length), objectives, "accent", "objective")], axis(name, { min: Math.min(...values), max: Math.max(...values) }), axis("objective")),
    element("details", {}, element("summary", {}, summary), table([name, "outcome", "objective"], rows)),
  );
}
