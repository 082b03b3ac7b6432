// The problem form: to and from a request, with each formula's reading or mistake beneath it.

import { byId, element, mathematics } from "./dom.js";

const SECTIONS = {
  time: { noun: "axis of time", columns: ["name", "value"] },
  variables: { noun: "variable", columns: ["name", "start", "lower", "upper", "size", "over", "values", "kind"] },
  subject_to: { noun: "constraint", columns: ["name", "formula"] },
  parameters: { noun: "parameter", columns: ["name", "value"] },
  definitions: { noun: "definition", columns: ["name", "formula"] },
  options: { noun: "option", columns: ["name", "value"] },
};
const HINTS = { time: ["t", "[0, 10]"], subject_to: ["optional", "x + y <= 1"], options: ["starts", "64"], parameters: ["", '3, [1, 2, 3] or {"oak": 4, "elm": 5}'] };
const WHOLE_KINDS = ["integer", "binary"];
const EXCERPT = 24;

const objectiveRow = byId("objective").parentElement;
const dataRow = byId("data").parentElement;
const rowsOf = (section) => [...byId(section).querySelectorAll(".row:not(.titles)")];
const inputsOf = (row) => [...row.querySelectorAll("input, textarea, .row:not(.objective) > select")];
const asText = (value) => (typeof value === "string" ? value : value === null || value === undefined ? "" : JSON.stringify(value));

/** The row that each field of the latest request came from. */
let rowOfField = new Map();
/** The fields of the loaded request that the form does not show. */
let carried = {};

export function setUp() {
  [objectiveRow, dataRow].forEach((row) => row.append(element("div", { className: "feedback" })));
  const titles = SECTIONS.variables.columns.map((title) => element("span", {}, title));
  byId("variables").append(element("div", { className: "row titles", ariaHidden: "true" }, ...titles));
  for (const [section, { noun }] of Object.entries(SECTIONS)) {
    const onclick = () => inputsOf(addRow(section, [])).at(section === "subject_to" ? 1 : 0).focus();
    byId(section).append(element("button", { type: "button", className: "add", onclick }, `+ Add ${noun}`));
  }
}

function addRow(section, values) {
  const { noun, columns } = SECTIONS[section];
  const inputs = columns.map((column, k) =>
    column === "kind" ? kindChooser(values[k]) : element(column === "formula" ? "textarea" : "input", {
      name: column,
      value: asText(values[k]),
      ariaLabel: `${noun} ${column}`,
      placeholder: HINTS[section]?.[k] ?? (section === "variables" ? column : ""),
      rows: 1,
    }),
  );
  const remove = element("button", { type: "button", className: "quiet", ariaLabel: `Remove ${noun}` }, "×");
  const row = element("div", { className: "row" }, ...inputs, remove, element("div", { className: "feedback" }));
  remove.onclick = () => {
    row.remove();
    byId(section).lastElementChild.focus();
    byId("problem").dispatchEvent(new Event("input"));
  };
  byId(section).lastElementChild.before(row);
  return row;
}

function kindChooser(kind) {
  const choices = ["real", ...WHOLE_KINDS].map((name) => element("option", { value: name === "real" ? "" : name, selected: name === kind }, name));
  return element("select", { name: "kind", ariaLabel: "variable kind" }, ...choices);
}

export function fill(request) {
  carried = Object.fromEntries(["name", "nl", "col", "row", "tables"].filter((field) => request[field]).map((field) => [field, request[field]]));
  byId("problem").classList.toggle("from-a-file", Boolean(carried.nl));
  for (const section of Object.keys(SECTIONS)) {
    rowsOf(section).forEach((row) => row.remove());
    const given = typeof request[section] === "string" ? [request[section]] : (request[section] ?? {});
    for (const [name, value] of Object.entries(given)) {
      const isDetailed = section === "variables" && value?.constructor === Object;
      const cells = isDetailed ? [value.start, value.lower, value.upper, value.size, value.over, value.values, WHOLE_KINDS.findLast((kind) => /^(true|yes|on|1)$/i.test(value[kind]))] : [value];
      addRow(section, [Array.isArray(given) ? "" : name, ...cells]);
    }
  }
  const goal = ["maximize", "fit"].find((field) => request[field]) ?? "minimize";
  byId("goal").value = goal;
  byId("objective").value = asText(request[goal]);
  byId("data").value = asText(request.data);
  byId("more").open = Boolean(request.data) || ["time", "parameters", "definitions", "options"].some((section) => rowsOf(section).length);
}

/** A list as JSON; anything else stays text, which the service reads or explains. */
function asValue(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** The request in the form. Throws what a Refusal would hold if a name is used twice. */
export function read() {
  const request = { ...carried };
  rowOfField = new Map([[byId("goal").value, objectiveRow], ["data", dataRow]]);
  for (const [section, { columns }] of Object.entries(SECTIONS)) {
    const filled = rowsOf(section).map((row) => [row, inputsOf(row).map((input) => input.value)]);
    const entries = filled.filter(([, texts]) => texts.some((text) => text.trim()));
    const isList = section === "subject_to" && entries.every(([, [name]]) => !name.trim());
    const pairs = entries.map(([row, [typedName, ...texts]], k) => {
      const name = typedName.trim() || (section === "subject_to" ? `constraint ${k + 1}` : "");
      const field = isList ? `${section}[${k}]` : `${section}.${name}`;
      const isRepeat = rowOfField.has(field);
      rowOfField.set(field, row);
      if (isRepeat) throw Object.assign(new Error(), { errors: [{ field, message: `'${name}' is given twice` }] });
      if (section !== "variables") return [name, columns[1] === "formula" ? texts[0] : asValue(texts[0])];
      const details = texts.map((text, column) => [columns[column + 1], text]).filter(([, text]) => text.trim());
      return [name, Object.fromEntries(details.map(([key, text]) => (key === "kind" ? [text, true] : [key, asValue(text)])))];
    });
    if (pairs.length) request[section] = isList ? pairs.map(([, text]) => text) : Object.fromEntries(pairs);
    const [goal, text] = [byId("goal").value, byId("objective").value];
    if (section === "variables" && text.trim()) request[goal] = goal === "fit" ? asValue(text) : text;
  }
  if (byId("data").value.trim()) request.data = asValue(byId("data").value);
  return request;
}

export function showReading({ formulas, sizes, warnings }) {
  clearFeedback();
  for (const { field, typeset } of formulas) {
    if (typeset) rowOfField.get(field)?.lastElementChild.append(mathematics(["math", typeset]));
  }
  const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
  byId("reading").textContent = `${count(sizes.variables, "variable")} and ${count(sizes.constraints, "constraint")}.`;
  byId("reading").append(...warnings.map((warning) => element("span", { className: "warning" }, warning)));
}

/** Returns the first input at fault, if there is one. */
export function showMistakes(mistakes) {
  clearFeedback();
  const marked = mistakes.map(markInPlace);
  const elsewhere = mistakes.filter((_, k) => !marked[k]).map(({ field, message }) => `${field}: ${message}`);
  byId("reading").className = "mistake";
  byId("reading").textContent = elsewhere.join("; ") || "There is a mistake above.";
  return marked.find(Boolean);
}

function markInPlace({ field, column, message }) {
  const isWithin = (known) => field === known || field.startsWith(`${known}.`) || field.startsWith(`${known}[`);
  const known = rowOfField.has(field) ? field : [...rowOfField.keys()].find(isWithin);
  const row = rowOfField.get(known);
  if (!row) return null;
  const inputs = inputsOf(row);
  const input = inputs.find(({ name }) => field.startsWith(`.${name}`, known.length)) ?? inputs.at(column ? -1 : 0);
  input.ariaInvalid = "true";
  if (byId("more").contains(row)) byId("more").open = true;
  if (column) {
    const characters = [...input.value.replace(/\s/g, " "), " "];
    const part = (from, to) => characters.slice(Math.max(0, from), to).join("");
    const mark = element("mark", {}, part(column - 1, column));
    row.lastElementChild.append(element("code", {}, part(column - EXCERPT, column - 1), mark, part(column, column + EXCERPT)));
  }
  row.lastElementChild.append(element("p", { role: "alert" }, message));
  return input;
}

function clearFeedback() {
  byId("reading").className = "";
  document.querySelectorAll(".feedback").forEach((feedback) => feedback.replaceChildren());
  document.querySelectorAll("[aria-invalid]").forEach((input) => (input.ariaInvalid = null));
}
