// Connects the form, the results and the address, which names the jobs on show.

import { call, jobPath, storeKey, storedKey } from "./api.js";
import { byId, element } from "./dom.js";
import * as editor from "./editor.js";
import { showHistory } from "./history.js";
import { asCurl, asPython } from "./snippets.js";
import { cancel, watch } from "./watch.js";

const TYPING_PAUSE_MS = 300;

const methodBoxes = () => [...byId("methods").querySelectorAll("input")];
const TOO_LARGE = "The problem is too large for";
let takers = null;
let checks = 0;
let pendingCheck;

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
    const report = await call("POST", "check", editor.read());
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

function load(request, methods) {
  editor.fill(request);
  methodBoxes().forEach((box) => (box.checked = methods.includes(box.value)));
  return check();
}

async function solve() {
  await check();
  const request = editor.read();
  const methods = chosenMethods();
  const refusing = methods.filter((method) => takers && !takers.includes(method));
  if (refusing.length) throw new Error(`${TOO_LARGE} ${refusing.join(", ")}. Untick ${refusing.length > 1 ? "them" : "it"} to go on.`);
  const jobs = await Promise.all(methods.map((method) => call("POST", "solve", { ...request, method })));
  history.pushState(null, "", `#${new URLSearchParams(jobs.map(({ id }) => ["job", id]))}`);
  byId("result-title").scrollIntoView({ block: "nearest" });
  await Promise.all([showHistory(), watch(request, jobs, methods)]);
  await showHistory();
}

async function openLinkedJobs() {
  const paths = new URLSearchParams(location.hash.slice(1)).getAll("job").map(jobPath);
  if (!paths.length) return;
  const jobs = await Promise.all(paths.map((path) => call("GET", path)));
  const requests = await Promise.all(paths.map((path) => call("GET", `${path}/problem`)));
  const methods = requests.map(({ method }) => method ?? "auto");
  await Promise.all([load(requests[0], methods), watch(requests[0], jobs, methods)]);
}

async function copy(write, button) {
  const text = write({ ...editor.read(), method: chosenMethods()[0] });
  Object.assign(byId("snippet"), { hidden: false, value: text });
  // The clipboard is open only to secure pages; elsewhere the text is left selected.
  const isCopied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
  if (!isCopied) byId("snippet").select();
  byId("reading").textContent = isCopied ? `Copied: ${button.textContent.slice("Copy as ".length)}.` : "Press Ctrl+C to copy.";
}

function refresh() {
  return Promise.all([check(), showHistory(), openLinkedJobs()]);
}

async function start() {
  const [examples, { methods }] = await Promise.all([call("GET", "web/examples.json"), call("GET", "methods")]);
  for (const { name, summary } of methods) {
    const box = element("input", { type: "checkbox", value: name, checked: name === "auto" });
    box.dataset.summary = summary;
    byId("all-methods").before(element("label", {}, box, name));
  }
  byId("example").append(...examples.map(({ title }, k) => element("option", { value: k }, title)));
  byId("example").onchange = guarded(({ target: { value } }) => value && load(examples[value].request, examples[value].methods ?? ["auto"]));
  editor.fill(examples[0].request);
  await refresh();
}

editor.setUp();
byId("key-form").hidden = !storedKey();
byId("key-form").onsubmit = guarded(() => {
  storeKey(byId("key").value.trim());
  return refresh();
});
byId("problem").onsubmit = guarded(solve);
byId("problem").oninput = () => {
  clearTimeout(pendingCheck);
  pendingCheck = setTimeout(guarded(check), TYPING_PAUSE_MS);
};
byId("problem").onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) guarded(solve)(event);
};
byId("all-methods").onclick = guarded(toggleAllMethods);
byId("cancel").onclick = guarded(cancel);
byId("copy-curl").onclick = guarded(({ target }) => copy(asCurl, target));
byId("copy-python").onclick = guarded(({ target }) => copy(asPython, target));
byId("older").onclick = guarded(({ target }) => showHistory(target.dataset.cursor));
addEventListener("hashchange", guarded(openLinkedJobs));
guarded(start)();
