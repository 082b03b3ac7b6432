// Starts the page, and connects its parts.

import { signIn } from "./account.js";
import { linkedJobs } from "./address.js";
import { cancelRuns, downloadAnswer } from "./answer/watch.js";
import { setUpWhatIf } from "./answer/what-if.js";
import { byId } from "./dom.js";
import { setUpHistory, showHistory } from "./history.js";
import { guarded, reported } from "./notice.js";
import { setUpChecks } from "./request/checking.js";
import { answeredJobs, isAnswered, onAnswered, restoreDrafts } from "./request/draft.js";
import { setUpEditor } from "./request/editor.js";
import { setUpExamples } from "./request/examples.js";
import { setUpMethods } from "./request/methods.js";
import { setUpOpening } from "./request/opening.js";
import { setUpUndo } from "./request/undo.js";
import { setUpSnippets } from "./snippets.js";
import { openJobs, openLinkedJobs, solve } from "./solving.js";

function connect() {
  const solveNow = guarded(solve);
  byId("solve").onclick = solveNow;
  byId("problem").onkeydown = (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) solveNow(event);
  };
  byId("cancel").onclick = guarded(cancelRuns);
  byId("download").onclick = guarded(downloadAnswer);
  onAnswered(() => byId("result").classList.toggle("stale", !isAnswered()));
  addEventListener("hashchange", () => reported(openLinkedJobs(false)));
  addEventListener("reconnected", () => reported(showHistory()));
}

async function start() {
  const [owner, firstExample] = await Promise.all([signIn(), setUpExamples(), setUpMethods()]);
  for (const setUp of [connect, setUpEditor, setUpUndo, setUpOpening, setUpSnippets]) setUp();
  setUpWhatIf(solve);
  setUpHistory(openJobs);
  if (owner) setUpChecks();
  restoreDrafts(owner, firstExample);
  document.querySelector("main").hidden = false;
  if (owner) await Promise.all([showHistory(), openLinkedJobs(String(answeredJobs()) === String(linkedJobs()))]);
}

reported(start());
