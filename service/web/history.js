// The list of past jobs, each a link that opens it.

import { call } from "./api.js";
import { byId, element, formatted, stateLabel } from "./dom.js";

const PAGE = 8;

export async function showHistory(cursor) {
  const { jobs, next } = await call("GET", `jobs?limit=${PAGE}${cursor ? `&cursor=${cursor}` : ""}`);
  if (!cursor) byId("history").replaceChildren(jobs.length ? "" : element("li", { className: "muted" }, "None yet."));
  byId("history").append(...jobs.map(item));
  byId("older").hidden = !next;
  byId("older").dataset.cursor = next;
}

function item({ id, name, status, outcome, progress, created_at }) {
  const when = new Date(created_at).toLocaleString(undefined, { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
  return element(
    "li",
    {},
    element("a", { href: `#${new URLSearchParams({ job: id })}` }, id.slice(-8)),
    stateLabel(outcome ?? status),
    element("span", { className: "muted" }, [name, progress && `objective ${formatted(progress.objective)}`].filter(Boolean).join(": ")),
    element("time", { className: "muted", dateTime: created_at }, when),
  );
}
