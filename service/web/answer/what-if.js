// Another value for a number among the parameters, or a sweep over it.
// Neither starts from the answer on show, since the request alone must decide which optimum is found.

import { linkSweep } from "../address.js";
import { call, Refusal } from "../api.js";
import { byId, element } from "../dom.js";
import { guarded, reported } from "../notice.js";
import { onReport, reportOn } from "../request/checking.js";
import { withValue } from "../request/document.js";
import { asBody, currentDraft, isAnswered, onAnswered, replaceDraft } from "../request/draft.js";
import { nameOf } from "./entries.js";
import { cancelSweep, followSweep } from "./sweep.js";
import { chosenJob } from "./watch.js";

const FAULT = "what-if-fault";

let numbers = [];
/** The draft that they are of. */
let offered = null;

const chosen = () => numbers[byId("varied").selectedIndex];
const titleOf = ({ path: [name, ...place] }) => nameOf({ name, place });

export function setUpWhatIf(solve) {
  onReport(offer);
  onAnswered(enable);
  addEventListener("runschanged", enable);
  byId("varied").onchange = suggestValues;
  submits(
    "change",
    guarded(() => solveAgain(solve), FAULT),
  );
  submits("sweep", guarded(sweep, FAULT));
  byId("cancel-sweep").onclick = guarded(cancelSweep, FAULT);
}

/** Enter in a box clicks the form's button too, and a click knows whether it is a double one. */
function submits(form, action) {
  byId(form).querySelector("button").onclick = action;
}

function offer(report) {
  offered = currentDraft();
  if (!report.errors.length && JSON.stringify(numbers) !== JSON.stringify(report.numbers)) {
    const before = byId("varied").value;
    numbers = report.numbers;
    byId("varied").replaceChildren(
      ...numbers.map(titleOf).map((title) => element("option", { value: title, selected: title === before }, title)),
    );
    if (numbers.length) suggestValues();
  }
  enable();
}

/** It is closed while the form holds unsolved edits, which it would overwrite. */
function enable() {
  byId("what-if").hidden = !(chosenJob()?.result && numbers.length);
  byId("what-if").disabled = !(isAnswered() && offered === currentDraft());
}

function suggestValues() {
  const { value } = chosen();
  const step =
    Number.isInteger(value) && Math.abs(value) > 1 ? Math.floor(Math.abs(value) / 2) : Math.abs(value) / 2 || 1;
  byId("new-value").value = value;
  byId("sweep-from").value = Number((value - step).toPrecision(12));
  byId("sweep-to").value = Number((value + step).toPrecision(12));
}

async function solveAgain(solve) {
  const before = currentDraft();
  const value = byId("new-value").value.trim();
  const draft = { ...before, text: withValue(before.text, ["parameters", ...chosen().path], value) };
  const { errors } = await reportOn(draft);
  if (errors.length)
    throw new Refusal(422, { detail: errors.map(({ field, message }) => `${field}: ${message}`).join("; ") });
  replaceDraft(draft, `${titleOf(chosen())} is now ${value}.`);
  await solve();
}

async function sweep() {
  const [{ id, method }, number] = [chosenJob(), chosen()];
  const ends = { first: byId("sweep-from").value.trim(), last: byId("sweep-to").value.trim() };
  const body = { ...asBody(currentDraft()), methods: [method], path: number.path, ...ends };
  const { values, batch } = await call("POST", "page/sweep", body);
  await cancelSweep();
  const started = { id: (await call("POST", "batch", batch)).id, name: titleOf(number), values };
  if (chosenJob()?.id !== id) return;
  linkSweep(started);
  reported(followSweep(started), FAULT);
}
