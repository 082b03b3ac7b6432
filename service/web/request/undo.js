// The way back to a draft that something has replaced.

import { byId, element } from "../dom.js";
import { earlierDrafts, onChange, replaceDraft } from "./draft.js";

const NAME = /^name: *(\S.*)/m;
const GIST = /^[ {"-]*(?:minimize|maximize|model|fit)"?: *(\S.*)/m;

export function setUpUndo() {
  const restore = (k) => replaceDraft(earlierDrafts()[k].draft, "An earlier draft is back.");
  byId("undo").onclick = () => restore(0);
  byId("earlier").onchange = ({ target }) => restore(target.value);
  onChange(({ reason }) => {
    byId("replaced").hidden = !reason;
    byId("replaced").firstElementChild.textContent = reason ?? "";
    byId("earlier").hidden = earlierDrafts().length === 0;
    byId("earlier").replaceChildren(
      element("option", { value: "" }, "Earlier drafts…"),
      ...earlierDrafts().map(option),
    );
  });
}

function option({ draft: { text }, time, reason }, k) {
  const when = new Date(time).toLocaleTimeString(undefined, { timeStyle: "short" });
  return element(
    "option",
    { value: k },
    `${when} ${((NAME.exec(text) ?? GIST.exec(text))?.[1] ?? text).slice(0, 40)}${reason ? ` (then: ${reason})` : ""}`,
  );
}
