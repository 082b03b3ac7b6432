// The methods to tick. One is the request's `method`, and several make a comparison.

import { call } from "../api.js";
import { byId, element } from "../dom.js";
import { guarded } from "../notice.js";
import { checked, onReport } from "./checking.js";
import { fieldIn, withValue } from "./document.js";
import { currentDraft, editDraft, onChange } from "./draft.js";

const boxes = () => [...byId("methods").querySelectorAll("input")];

export async function setUpMethods() {
  for (const { name, summary } of (await call("GET", "methods")).methods) {
    byId("all-methods").before(
      element("label", { title: summary }, element("input", { type: "checkbox", value: name }), name),
    );
  }
  byId("methods").onchange = guarded(() =>
    choose(
      boxes()
        .filter((box) => box.checked)
        .map((box) => box.value),
    ),
  );
  byId("all-methods").onclick = guarded(toggleAll);
  onChange(tick);
  // One that is ticked stays so, since no other method may run in its place unasked.
  onReport(({ check }) => {
    for (const box of boxes()) box.disabled = Boolean(check) && !box.checked && !check.methods.includes(box.value);
  });
}

function tick() {
  const { text, compared } = currentDraft();
  const names = compared.length ? compared : [fieldIn(text, "method") ?? "auto"];
  for (const box of boxes()) box.checked = names.includes(box.value);
}

function choose(names) {
  const own = names.length === 1 && names[0] !== "auto" ? names[0] : null;
  try {
    editDraft({ text: withValue(currentDraft().text, ["method"], own), compared: names.length > 1 ? names : [] });
  } finally {
    tick();
  }
}

async function toggleAll() {
  const all = (await checked()).check?.methods ?? boxes().map((box) => box.value);
  choose(all.every((name) => currentDraft().compared.includes(name)) ? [] : all);
}
