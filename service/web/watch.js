// Follows the jobs on show and redraws them. It polls, since a browser allows too few streams.

import { showAnswer } from "./answer.js";
import { call, jobPath } from "./api.js";
import { drawConvergence } from "./convergence.js";
import { byId } from "./dom.js";
import { downloadAnswer } from "./download.js";
import { drawLandscape, survey } from "./landscape.js";
import { showRuns } from "./runs.js";
import { offerWhatIf } from "./what-if.js";

const POLL_MS = 200;
const SURVEY_MS = 2000;
const COLOURS = 10;

/** The jobs on show; an earlier watch stops when it finds itself replaced. */
let shown = null;

export async function watch(request, jobs, methods) {
  const runs = jobs.map((job, k) => ({ job, method: methods[k], rows: [], isComplete: false, colour: `series-${k % COLOURS}` }));
  const own = (shown = { request, runs, chosen: runs[0], landscape: null });
  let surveyed = performance.now();
  draw();
  while (shown === own && !runs.every((run) => run.isComplete)) {
    await Promise.all(runs.filter((run) => !run.isComplete).map((run) => update(run, request)));
    const isComplete = runs.every((run) => run.isComplete);
    if (isComplete || performance.now() > surveyed + SURVEY_MS) {
      draw();
      own.landscape = await survey(request, runs);
      surveyed = performance.now();
    }
    draw();
    if (!isComplete) await new Promise((resume) => setTimeout(resume, POLL_MS));
  }
}

async function update(run, request) {
  try {
    const job = await call("GET", jobPath(run.job.id));
    if (job.result?.time) run.courses ??= await call("GET", `${jobPath(job.id)}/courses`);
    if (job.result) run.curve ??= await curveOf(request, job.result);
    run.job = job;
    const { iterations } = await call("GET", `${jobPath(run.job.id)}/log?after=${run.rows.length}`);
    run.rows = run.rows.concat(iterations);
    run.isComplete = Boolean(run.job.ended_at) && run.rows.length > (run.job.progress?.iteration ?? -1);
  } catch (refusal) {
    if (refusal.status !== 503) throw refusal; // a service that is away for a moment keeps its jobs
  }
}

/** False if the problem is no fit. */
async function curveOf(request, result) {
  if (!(request.data || Object.values(request.parameters ?? {}).some((value) => typeof value === "object"))) return false;
  if (result.groups || result.time) return false;
  const declared = request.variables ?? {};
  const at = ([name, start]) => [name, { ...(declared[name]?.constructor === Object && declared[name]), start }];
  try {
    return await call("POST", "curve", { ...request, variables: Object.fromEntries(Object.entries(result.variables).map(at)) });
  } catch (refusal) {
    if (refusal.status === 422) return false;
    throw refusal;
  }
}

export const download = () => downloadAnswer(shown.chosen.job);

export function cancel() {
  return Promise.all(shown.runs.map(({ job }) => job.ended_at || call("POST", `${jobPath(job.id)}/cancel`)));
}

function draw() {
  const { request, runs, chosen, landscape } = shown;
  byId("empty").hidden = true;
  byId("solver").hidden = false;
  byId("plots").hidden = !runs.some(({ rows }) => rows.length);
  byId("cancel").disabled = runs.every(({ job }) => job.ended_at);
  showRuns(runs, chosen, (run) => {
    shown.chosen = run;
    draw();
  });
  // An answer that has not changed keeps what the user has opened in it.
  const state = chosen.job.result && `${chosen.job.id} ${Boolean(chosen.curve)}`;
  if (!state || state !== shown.drawn) showAnswer(chosen.job, chosen.curve, chosen.courses);
  shown.drawn = state;
  offerWhatIf({ ...request, method: chosen.method }, chosen.job);
  drawConvergence(runs);
  drawLandscape(landscape, runs);
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  if (!shown) return;
  shown.drawn = null;
  if (shown.landscape) shown.landscape.backdrop = null;
  draw();
});
