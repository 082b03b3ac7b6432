// Sends the draft as jobs, opens past ones, and marks an answer that is not the draft's.

import { linkedJobs, linkedSweep, linkJobs } from "./address.js";
import { followSweep } from "./answer/sweep.js";
import { isRunning, watch } from "./answer/watch.js";
import { call, jobPath } from "./api.js";
import { byId } from "./dom.js";
import { showHistory } from "./history.js";
import { reported } from "./notice.js";
import { isSound } from "./request/checking.js";
import { asBody, currentDraft, draftOf, isAnswered, noteAnswered, replaceDraft } from "./request/draft.js";
import { areAtHand, attached } from "./request/files.js";

let openings = 0;

export async function solve() {
  if (isRunning() && isAnswered()) return reveal();
  if (!(await isSound())) return;
  const draft = currentDraft();
  const requests = await call("POST", "page/requests", asBody(draft));
  const jobs = [];
  try {
    for (const request of requests) jobs.push(await call("POST", "solve", request));
  } finally {
    if (jobs.length) show(jobs, draft);
  }
}

/** With `keepsDraft`, what was typed since they were solved stays in the form. */
export async function openJobs(ids, keepsDraft = false) {
  const own = ++openings;
  const sweep = String(ids) === String(linkedJobs()) ? linkedSweep() : null;
  const jobs = await Promise.all(ids.map((id) => call("GET", jobPath(id))));
  const typed = draftOf(ids);
  const draft = typed && areAtHand(typed.files) ? typed : await storedDraft(jobs);
  if (own !== openings) return;
  if (!keepsDraft || isAnswered()) replaceDraft(draft, "The past job took the place of your draft.");
  show(jobs, draft, sweep);
}

export async function openLinkedJobs(keepsDraft) {
  byId("notice").hidden = true;
  watch([]);
  followSweep(null);
  if (linkedJobs().length) await openJobs(linkedJobs(), keepsDraft);
}

async function storedDraft(jobs) {
  const { text, files } = await call("GET", `page/${jobPath(jobs[0].id)}/draft`);
  return { text, files: attached(files), compared: jobs.length > 1 ? jobs.map(({ method }) => method) : [] };
}

function show(jobs, draft, sweep = null) {
  const ids = jobs.map(({ id }) => id);
  openings++;
  if (!sweep) linkJobs(ids);
  noteAnswered(ids, draft);
  reported(watch(jobs).then(showHistory));
  reported(followSweep(sweep), "what-if-fault");
  reported(showHistory());
  reveal();
}

function reveal() {
  const { top } = byId("result").getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) byId("result").scrollIntoView();
}
