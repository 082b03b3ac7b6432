// Follows the jobs on show and redraws them. It polls, since a browser allows too few streams.

import { call, jobPath, patiently, send } from "../api.js";
import { byId, element, pause } from "../dom.js";
import { showAnswer } from "./answer.js";
import { drawConvergence } from "./convergence.js";
import { drawLandscape, survey } from "./landscape.js";
import { listRuns, updateRuns } from "./runs.js";

const [FIRST_POLL_MS, SLOWEST_POLL_MS] = [100, 1000];
const SURVEY_MS = 2000;
const LOG_PAGE = 10_000;
const COLOURS = 10;

/** The jobs on show; an earlier watch stops when it finds itself replaced. */
let shown = { runs: [] };

export const chosenJob = () => shown.chosen?.job;
export const isRunning = () => shown.runs.some(({ job }) => !job.ended_at);

export async function watch(jobs) {
  const runs = jobs.map((job, k) => ({ job, rows: [], colour: `series-${k % COLOURS}` }));
  const own = { runs, chosen: runs[0], landscape: null };
  shown = own;
  listRuns(runs, (run) => {
    own.chosen = run;
    draw();
  });
  const began = performance.now();
  const interval = () => Math.min(FIRST_POLL_MS + (performance.now() - began) / 4, SLOWEST_POLL_MS);
  let surveyed = began;
  for (draw(); shown === own && runs.some((run) => !run.isComplete); await pause(interval())) {
    await Promise.all(runs.filter((run) => !run.isComplete).map(update));
    draw();
    if (runs.every((run) => run.isComplete) || performance.now() > surveyed + SURVEY_MS) {
      own.landscape = await survey(runs);
      surveyed = performance.now();
      if (own.landscape) draw();
    }
  }
}

async function update(run) {
  const path = jobPath(run.job.id);
  const job = run.job.ended_at ? run.job : await patiently(path);
  if (job.result) run.view ??= await patiently(`page/${path}/view`).catch(withoutPictures);
  const { iterations } = await patiently(`${path}/log?after=${run.rows.length}&limit=${LOG_PAGE}`);
  Object.assign(run, {
    job,
    rows: run.rows.concat(iterations),
    isComplete: job.ended_at && iterations.length < LOG_PAGE,
  });
}

const withoutPictures = ({ message }) => ({ why_no_curve: message.replace(/\.$/, "") });

export const cancelRuns = () =>
  Promise.all(shown.runs.map(({ job }) => job.ended_at || call("POST", `${jobPath(job.id)}/cancel`)));

export async function downloadAnswer() {
  const { id } = chosenJob();
  const href = URL.createObjectURL(await send("GET", `page/${jobPath(id)}/csv`));
  element("a", { href, download: `trustsolve-${id.slice(-8)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function draw() {
  const { runs, chosen, landscape } = shown;
  byId("empty").hidden = Boolean(chosen);
  byId("outcome").hidden = !chosen;
  byId("cancel").hidden = !isRunning();
  byId("download").hidden = !chosen?.job.result;
  byId("plots").hidden = !runs.some(({ rows }) => rows.length > 1 && !rows.at(-1).groups);
  dispatchEvent(new Event("runschanged"));
  if (!chosen) return;
  updateRuns(runs, chosen);
  // An answer that has not changed keeps what the user has opened in it.
  if (!chosen.view || shown.drawn !== chosen)
    showAnswer(chosen.view ? chosen.job : { ...chosen.job, result: null, ...awaiting(chosen.job) }, chosen.view);
  shown.drawn = chosen.view && chosen;
  drawConvergence(runs, chosen);
  drawLandscape(landscape, runs);
}

/** A job that has a result is shown only once its pictures are here. */
const awaiting = ({ result }) => (result ? { status: "loading", ended_at: null, progress: null } : {});

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  shown.drawn = null;
  if (shown.landscape) shown.landscape.backdrop = null;
  draw();
});
