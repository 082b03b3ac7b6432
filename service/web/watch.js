// Follows the jobs on show and redraws them. It polls, since a browser allows too few streams.

import { call, jobPath } from "./api.js";
import { drawCharts } from "./charts.js";
import { byId } from "./dom.js";
import { drawLandscape, survey } from "./landscape.js";
import { showAnswer, showRuns } from "./results.js";

const POLL_MS = 200;
const SURVEY_MS = 2000;
const COLOURS = 10;

/** The jobs on show; an earlier watch stops when it finds itself replaced. */
let shown = null;

export async function watch(request, jobs, methods) {
  const runs = jobs.map((job, k) => ({ job, method: methods[k], rows: [], isComplete: false, colour: `series-${k % COLOURS}` }));
  const own = (shown = { runs, chosen: runs[0], landscape: null });
  let surveyed = performance.now();
  draw();
  while (shown === own && !runs.every((run) => run.isComplete)) {
    await Promise.all(runs.filter((run) => !run.isComplete).map(update));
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

async function update(run) {
  try {
    run.job = await call("GET", jobPath(run.job.id));
    const { iterations } = await call("GET", `${jobPath(run.job.id)}/log?after=${run.rows.length}`);
    run.rows = run.rows.concat(iterations);
    run.isComplete = Boolean(run.job.ended_at) && run.rows.length > (run.job.progress?.iteration ?? -1);
  } catch (refusal) {
    if (refusal.status !== 503) throw refusal; // a service that is away for a moment keeps its jobs
  }
}

export function cancel() {
  return Promise.all(shown.runs.map(({ job }) => job.ended_at || call("POST", `${jobPath(job.id)}/cancel`)));
}

function draw() {
  const { runs, chosen, landscape } = shown;
  byId("empty").hidden = true;
  byId("plots").hidden = !runs.some(({ rows }) => rows.length);
  byId("cancel").disabled = runs.every(({ job }) => job.ended_at);
  showRuns(runs, chosen, (run) => {
    shown.chosen = run;
    draw();
  });
  showAnswer(chosen.job);
  drawCharts(runs);
  drawLandscape(landscape, runs);
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  if (!shown?.landscape) return;
  shown.landscape.backdrop = null;
  draw();
});
