// Has the server read the draft as it is typed, one check at a time.

import { call } from "../api.js";
import { byId } from "../dom.js";
import { reported } from "../notice.js";
import { asBody, currentDraft, onChange } from "./draft.js";
import { showReport } from "./feedback.js";
import { showPreviews } from "./previews.js";

const TYPING_PAUSE_MS = 300;

const listeners = new Set();
let latest = {};
let queue = Promise.resolve();
let timer;

export const onReport = (listener) => listeners.add(listener);
export const reportOn = (draft) => call("POST", "page/check", asBody(draft));

export function setUpChecks() {
  onChange(({ editor }) => {
    byId("reading").ariaBusy = "true";
    if (!editor) showPreviews([]);
    clearTimeout(timer);
    timer = setTimeout(() => reported(checked()), editor ? TYPING_PAUSE_MS : 0);
  });
  for (const event of ["editorchanged", "reconnected"]) addEventListener(event, () => reported(checked()));
}

/** Whether the draft can be sent. If not, the cursor goes to its first mistake. */
export async function isSound() {
  const report = await checked();
  showReport(report)?.focus();
  return report.errors.length === 0;
}

/** The report on the draft as it is when that report is given. */
export function checked() {
  queue = queue.catch(() => {}).then(catchUp);
  return queue;
}

async function catchUp() {
  while (latest.draft !== currentDraft()) {
    const draft = currentDraft();
    latest = { draft, report: await reportOn(draft).catch(asReport) };
  }
  byId("reading").ariaBusy = "false";
  showReport(latest.report);
  showPreviews(latest.report.tables);
  for (const listener of listeners) listener(latest.report);
  return latest.report;
}

/** A draft that is too large to be read has a mistake like any other. */
function asReport(error) {
  if (![413, 422].includes(error.status)) throw error;
  const errors = error.errors.length ? error.errors : [{ field: "", message: error.message }];
  return { errors, tables: [], warnings: [], numbers: [], check: null };
}
