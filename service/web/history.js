// The list of past jobs. It follows those that have not ended.

import { linkTo } from "./address.js";
import { call } from "./api.js";
import { byId, element, stateLabel } from "./dom.js";
import { guarded, reported } from "./notice.js";
import { formatted } from "./numbers.js";

const PAGE = 20;
const MOST_AT_ONCE = 1000;
const POLL_MS = 1500;
const TYPING_PAUSE_MS = 200;
const WHEN = { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" };

let wanted = PAGE;
let latest = 0;
let timer;
/** By job, so that a row is not replaced under a click. */
let items = new Map();

export function setUpHistory(open) {
  byId("older").onclick = guarded(() => {
    wanted += PAGE;
    return showHistory();
  });
  byId("find").oninput = () => {
    wanted = PAGE;
    showLater(TYPING_PAUSE_MS);
  };
  const openJob = guarded(({ target }) => open([target.dataset.job]));
  byId("history").onclick = (event) => {
    if (event.target.dataset.job && !(event.ctrlKey || event.metaKey || event.shiftKey)) openJob(event);
  };
}

function showLater(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(() => reported(showHistory()), milliseconds);
}

export async function showHistory() {
  const [own, search, jobs] = [++latest, byId("find").value, []];
  let next = null;
  do {
    const query = { search, limit: Math.min(wanted - jobs.length, MOST_AT_ONCE), ...(next && { cursor: next }) };
    const page = await call("GET", `jobs?${new URLSearchParams(query)}`);
    if (own !== latest) return;
    jobs.push(...page.jobs);
    next = page.next;
  } while (next && jobs.length < wanted);
  const before = [...items.keys()].join();
  items = new Map(jobs.map((job) => [job.id, updated(items.get(job.id) ?? item(job), job)]));
  if (before !== [...items.keys()].join()) byId("history").replaceChildren(...items.values());
  const none = search.trim() ? "No job has these words." : "None yet.";
  Object.assign(byId("no-jobs"), { hidden: jobs.length > 0, textContent: none });
  byId("older").hidden = !next;
  if (jobs.some((job) => !job.ended_at)) showLater(POLL_MS);
}

function item({ id, name, method, created_at }) {
  const link = element("a", { href: linkTo([id]) }, name ?? id.slice(-8));
  link.dataset.job = id;
  const when = new Date(created_at).toLocaleString(undefined, WHEN);
  const about = element(
    "span",
    { className: "muted" },
    `${method ?? ""} · `,
    element("time", { dateTime: created_at }, when),
  );
  return element("li", {}, link, about, element("span", { className: "ending" }));
}

function updated(row, { status, outcome, objective }) {
  row.lastChild.replaceChildren(stateLabel(outcome ?? status), objective === null ? "" : ` ${formatted(objective)}`);
  return row;
}
