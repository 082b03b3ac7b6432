// Connects the form, the results and the address, which names the jobs on show.

import { call, jobPath, storeKey, storedKey } from "./api.js";
import { byId, element } from "./dom.js";
import * as editor from "./editor.js";
import { fitRequest, offerFit } from "./fitting.js";
import { showHistory } from "./history.js";
import { looksLikeARequest, requestIn, textOf } from "./opening.js";
import { asCurl, asPython } from "./snippets.js";
import { cancel, download, watch } from "./watch.js";
import { changedRequest, suggestValues, sweep } from "./what-if.js";

const TYPING_PAUSE_MS = 300;

const methodBoxes = () => [...byId("methods").querySelectorAll("input")];
const TOO_LARGE = "The problem is too large for";
let takers = null;
let checks = 0;
let pendingCheck;
/** The form's request when the result on show was asked for, as JSON. */
let answered = null;

function chosenMethods() {
  const names = methodBoxes().filter((box) => box.checked).map((box) => box.value);
  return names.length ? names : ["auto"];
}

/** One that is ticked stays so, since no other method may run in its place unasked. */
function markMethods() {
  for (const box of methodBoxes()) {
    const isTaken = takers?.includes(box.value) ?? true;
    box.disabled = !isTaken && !box.checked;
    box.parentElement.title = isTaken ? box.dataset.summary : `${TOO_LARGE} this method.`;
  }
}

async function toggleAllMethods() {
  await check();
  const open = methodBoxes().filter((box) => takers?.includes(box.value) ?? true);
  const areAllTicked = open.every((box) => box.checked);
  methodBoxes().forEach((box) => (box.checked = areAllTicked ? box.value === "auto" : open.includes(box)));
  markMethods();
}

/** The action, with whatever goes wrong shown to the user. */
function guarded(action) {
  return async (event) => {
    event?.preventDefault();
    byId("notice").hidden = true;
    try {
      await action(event);
    } catch (error) {
      if (error.errors?.length) return editor.showMistakes(error.errors)?.focus();
      const needsKey = error.status === 401;
      const keyAdvice = storedKey() ? "That API key is not valid." : "This service needs an API key.";
      Object.assign(byId("notice"), { hidden: false, textContent: needsKey ? keyAdvice : error.message }).scrollIntoView({ block: "nearest" });
      if (needsKey) Object.assign(byId("key-form"), { hidden: false }).querySelector("input").focus();
    }
  };
}

async function check() {
  const number = ++checks;
  clearTimeout(pendingCheck);
  try {
    const request = editor.read();
    noteChange(JSON.stringify(request));
    const report = await call("POST", "check", request);
    if (number !== checks) return;
    editor.showReading(report);
    takers = report.methods;
  } catch (error) {
    if (!error.errors?.length) throw error;
    if (number !== checks) return;
    editor.showMistakes(error.errors);
    takers = null;
  }
  markMethods();
}

/** Keeps the draft for a reload, and says whether the result still belongs to it. */
function noteChange(draft) {
  byId("stale").hidden = answered === null || answered === draft;
  try {
    sessionStorage.setItem("draft", JSON.stringify({ draft, address: location.hash }));
  } catch {
    sessionStorage.removeItem("draft"); // it is too large, and an older one would mislead
  }
}

function load(request, methods = [request.method ?? "auto"]) {
  editor.fill(request);
  methodBoxes().forEach((box) => (box.checked = methods.includes(box.value)));
  return check();
}

async function solve(warm_start) {
  await check();
  const request = editor.read();
  const methods = chosenMethods();
  const refusing = methods.filter((method) => takers && !takers.includes(method));
  if (refusing.length) throw new Error(`${TOO_LARGE} ${refusing.join(", ")}. Untick ${refusing.length > 1 ? "them" : "it"} to go on.`);
  const jobs = await Promise.all(methods.map((method) => call("POST", "solve", { ...request, method, warm_start })));
  history.pushState(null, "", `#${new URLSearchParams(jobs.map(({ id }) => ["job", id]))}`);
  noteChange((answered = JSON.stringify(request)));
  await Promise.all([showHistory(), watchInView(request, jobs, methods)]);
  await showHistory();
}

function watchInView(request, jobs, methods) {
  const watching = watch(request, jobs, methods);
  const { top } = byId("result").getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) byId("result").scrollIntoView();
  return watching;
}

/** A `draft` that was typed since they were solved takes their place in the form. */
async function openLinkedJobs(draft) {
  const paths = new URLSearchParams(location.hash.slice(1)).getAll("job").map(jobPath);
  if (!paths.length) return;
  const jobs = await Promise.all(paths.map((path) => call("GET", path)));
  const requests = await Promise.all(paths.map((path) => call("GET", `${path}/problem`)));
  const methods = requests.map(({ method }) => method ?? "auto");
  const { warm_start, callback_url, ...request } = requests[0];
  editor.fill(request);
  answered = JSON.stringify(editor.read());
  byId("fit").hidden = true;
  await Promise.all([load(draft ?? request, methods), watchInView(request, jobs, methods)]);
}

async function openText(text) {
  if (looksLikeARequest(text)) {
    const request = await requestIn(text);
    byId("fit").hidden = true;
    await load(request);
    if (typeof request.data === "string" && !request.data.trim().includes("\n")) throw new Error(`Now open or drop ${request.data} too.`);
    return;
  }
  const current = editor.read();
  if (typeof current.data === "string" && !current.data.trim().includes("\n")) return load({ ...current, data: text }, chosenMethods());
  await offerFit(text);
  await load(fitRequest({ data: text }), ["auto"]);
}

async function fit() {
  editor.fill(fitRequest(editor.read()));
  await solve();
}

async function solveAgain() {
  const [request, earlier] = changedRequest();
  await load(request, chosenMethods());
  await solve(earlier);
}

async function copy(write, button) {
  const text = write({ ...editor.read(), method: chosenMethods()[0] });
  Object.assign(byId("snippet"), { hidden: false, value: text });
  // The clipboard is open only to secure pages; elsewhere the text is left selected.
  const isCopied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
  if (!isCopied) byId("snippet").select();
  byId("reading").textContent = isCopied ? `Copied: ${button.textContent.slice("Copy as ".length)}.` : "Press Ctrl+C to copy.";
}

function refresh(draft) {
  return Promise.all([check(), showHistory(), openLinkedJobs(draft)]);
}

async function start() {
  const [examples, { methods }] = await Promise.all([call("GET", "web/examples.json"), call("GET", "methods")]);
  for (const { name, summary } of methods) {
    const box = element("input", { type: "checkbox", value: name, checked: name === "auto" });
    box.dataset.summary = summary;
    byId("all-methods").before(element("label", {}, box, name));
  }
  byId("example").append(...examples.map(({ title }, k) => element("option", { value: k }, title)));
  byId("example").onchange = guarded(({ target: { value } }) => {
    byId("fit").hidden = true;
    return value && load(examples[value].request, examples[value].methods);
  });
  const kept = JSON.parse(sessionStorage.getItem("draft"));
  const draft = kept?.address === location.hash ? JSON.parse(kept.draft) : undefined;
  editor.fill(draft ?? examples[0].request);
  await refresh(draft);
}

editor.setUp();
byId("key-form").hidden = !storedKey();
byId("key-form").onsubmit = guarded(() => {
  storeKey(byId("key").value.trim());
  return refresh();
});
byId("problem").onsubmit = guarded(() => solve());
byId("problem").oninput = () => {
  clearTimeout(pendingCheck);
  pendingCheck = setTimeout(guarded(check), TYPING_PAUSE_MS);
};
byId("problem").onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) guarded(() => solve())(event);
};
byId("all-methods").onclick = guarded(toggleAllMethods);
byId("cancel").onclick = guarded(cancel);
byId("copy-curl").onclick = guarded(({ target }) => copy(asCurl, target));
byId("copy-python").onclick = guarded(({ target }) => copy(asPython, target));
byId("older").onclick = guarded(({ target }) => showHistory(target.dataset.cursor));
addEventListener("hashchange", guarded(() => openLinkedJobs()));
byId("fit").onsubmit = guarded(fit);
byId("download").onclick = guarded(download);
byId("varied").onchange = guarded(suggestValues);
byId("change").onsubmit = guarded(solveAgain);
byId("sweep").onsubmit = guarded(sweep);
byId("open").onclick = () => byId("file").click();
byId("file").onchange = guarded(async ({ target }) => {
  const text = await textOf(target.files[0]);
  target.value = "";
  await openText(text);
});
const hasFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
addEventListener("drop", (event) => hasFiles(event) && guarded(async () => openText(await textOf(event.dataTransfer.files[0])))(event));
addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text");
  if (looksLikeARequest(text)) guarded(() => openText(text))(event);
});
guarded(start)();
