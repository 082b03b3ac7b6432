// What the server says of the draft, at its place: a formula as it was read, or a mistake.

import { button, byId, element, mathematics, warning } from "../dom.js";
import { counted } from "../numbers.js";
import { LONGEST_PARSED, parsed, placesIn } from "./document.js";
import { currentDraft } from "./draft.js";
import { isFormShown } from "./editor.js";
import { formPlaces } from "./form.js";

const EXCERPT = 24;

const isWithin = (field, known) => field === known || field.startsWith(`${known}.`) || field.startsWith(`${known}[`);

/** Returns the first input at fault, if there is one. */
export function showReport({ errors, warnings, check }) {
  for (const feedback of document.querySelectorAll(".feedback")) feedback.replaceChildren();
  for (const input of document.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  const rows = new Map(isFormShown() ? formPlaces() : []);
  for (const { field, typeset } of check?.formulas ?? []) {
    if (typeset) rows.get(field)?.lastElementChild.append(mathematics(["math", typeset]));
  }
  const inputs = errors.map((mistake) => (isFormShown() ? markInForm(mistake, rows) : markInText(mistake)));
  const elsewhere = errors
    .filter((_, k) => !inputs[k])
    .map(({ field, message }) => (field ? `${field}: ${message}` : message));
  const sizes =
    check && `${counted(check.sizes.variables, "variable")} and ${counted(check.sizes.constraints, "constraint")}.`;
  const lines = errors.length ? (elsewhere.length ? elsewhere : ["There is a mistake above."]).map(fault) : [sizes];
  byId("reading").replaceChildren(...lines, ...[...warnings, ...(check?.warnings ?? [])].map(warning));
  return inputs.find(Boolean);
}

const fault = (message) => element("p", { className: "mistake" }, message);

/** The field's place in the text. A mistake in the YAML itself names only a line. */
function placeOf(field) {
  const { text } = currentDraft();
  const places = text.length <= LONGEST_PARSED ? [...placesIn(parsed(text).contents)] : [];
  const lineOf = ({ from }) => text.slice(0, from).split("\n").length;
  const isALine = /^line \d+$/.test(field);
  const place = isALine
    ? places.find((each) => `line ${lineOf(each)}` === field)
    : places.findLast((each) => isWithin(field, each.field));
  return place && { ...place, line: lineOf(place), field: isALine ? place.field : field };
}

function markInText({ field, column, message }) {
  const place = placeOf(field);
  const select = () => {
    byId("yaml").focus();
    byId("yaml").setSelectionRange(place.from, place.to);
  };
  const link = place ? button(`Line ${place.line}`, select, { className: "link" }) : "";
  const where = [place?.field ?? field, column && `column ${column}`].filter(Boolean).join(", ");
  byId("yaml-feedback").append(
    element("p", { role: "alert", className: "mistake" }, link, where ? ` ${where}: ` : "", message),
  );
  byId("yaml").ariaInvalid = "true";
  return place ? { focus: select } : byId("yaml");
}

function markInForm({ field: given, column, message }, rows) {
  const field = placeOf(given)?.field ?? given;
  const [known] = [...rows.keys()].filter((each) => isWithin(field, each)).sort((a, b) => b.length - a.length);
  const row = rows.get(known);
  if (!row) return null;
  const inputs = [...row.querySelectorAll("input, textarea")];
  const named = inputs.find(
    ({ name }) => name && name !== "name" && field.startsWith(`.${name}`, known.replace(`.${name}`, "").length),
  );
  const input = named ?? inputs.find(({ name }) => name !== "name");
  input.ariaInvalid = "true";
  if (column) row.lastElementChild.append(excerpt(input.value, column));
  row.lastElementChild.append(element("p", { role: "alert", className: "mistake" }, message));
  return input;
}

function excerpt(text, column) {
  const characters = [...text.replace(/\s/g, " "), " "];
  const part = (from, to) => characters.slice(Math.max(0, from), to).join("");
  const mark = element("mark", {}, part(column - 1, column));
  return element("code", {}, part(column - EXCERPT, column - 1), mark, part(column, column + EXCERPT));
}
