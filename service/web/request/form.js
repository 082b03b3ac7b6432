// The form is a view of the draft's YAML tree. It moves text between the two, and reads none of it.

import { byId } from "../dom.js";
import { isScalar, Pair, visit } from "../vendor/yaml-2.9.1.js";
import { cell } from "./cells.js";
import { LONGEST_PARSED, scalar, treeOf, withCommentsOf, written } from "./document.js";
import { canShowGoal, fillGoal, GOALS, goal, goalNode, goalPlaces, setUpGoal } from "./objective.js";
import { isEmpty, Rows } from "./rows.js";
import { COLUMNS, isVariable, variableCells } from "./variables.js";

const MOST_ROWS = 300;

const oneBox = (name, placeholder) => (node, source, noun) => {
  const made = cell("textarea", node, source, {
    takesLists: name !== "formula",
    name,
    placeholder,
    ariaLabel: `${noun} ${name}`,
  });
  return { inputs: [made.input], node: made.node };
};
const anything = () => true;
const aText = (node) => isEmpty(node) || isScalar(node);

const SECTIONS = [
  new Rows("tables", "Named tables", "named table", oneBox("table", "the name of a file, which you then drop"), {
    takes: anything,
  }),
  new Rows("variables", "Variables", "variable", variableCells, {
    takes: isVariable,
    titles: ["name", ...COLUMNS, "kind"],
  }),
  new Rows("subject_to", "Constraints", "constraint", oneBox("formula", "x + y <= 1"), {
    takes: aText,
    mayBeList: true,
  }),
  new Rows("parameters", "Parameters", "parameter", oneBox("value", "3, [1, 2, 3] or {oak: 4, elm: 5}"), {
    takes: anything,
  }),
  new Rows("time", "Time", "axis of time", oneBox("value", "[0, 10]"), { takes: anything, nameHint: "t" }),
  new Rows("definitions", "Definitions", "definition", oneBox("formula", "log(2)/k"), {
    takes: aText,
    nameHint: "half_life",
  }),
  new Rows("options", "Options", "option", oneBox("value", "true"), { takes: anything, nameHint: "global" }),
];
const BOXES = {
  name: ["input", { ariaLabel: "Name of the job", placeholder: "optional; else it is named after its objective" }],
  data: [
    "textarea",
    { takesLists: true, ariaLabel: "Data", placeholder: "drop a CSV file or a workbook, or paste a table" },
  ],
};

let tree;
/** The fields as the text had them, with their comments. */
let pairs = [];
let boxes = {};

export function setUpForm() {
  const [tables, ...others] = SECTIONS.map(({ element }) => element);
  byId("data-part").append(tables);
  byId("name-part").before(...others);
  setUpGoal();
}

/** Returns false, and changes nothing, if the form has no place for some of the text. */
export function fillForm(text) {
  const found = text.length <= LONGEST_PARSED && treeOf(text);
  if (!(found && canShow(found))) return false;
  [tree, pairs] = [found, found.contents.items];
  for (const section of SECTIONS) section.fill(tree.get(section.field, true), text);
  const name = GOALS.find((each) => tree.has(each)) ?? GOALS[0];
  fillGoal(name, tree.get(name, true), text);
  const boxOf = ([id, [tag, properties]]) => [id, cell(tag, tree.get(id, true), text, { id, ...properties })];
  boxes = Object.fromEntries(Object.entries(BOXES).map(boxOf));
  for (const [id, { input }] of Object.entries(boxes)) byId(id).replaceWith(input);
  return true;
}

function canShow(found) {
  let isPlain = true;
  visit(found, (_, node) => {
    isPlain &&= !(node?.anchor || node?.tag);
  });
  const names = found.contents.items.map(({ key }) => (GOALS.includes(key?.value) ? "goal" : key?.value));
  return isPlain && new Set(names).size === names.length && found.contents.items.every(hasAPlace);
}

function hasAPlace({ key, value }) {
  const [name, section] = [key?.value, SECTIONS.find(({ field }) => field === key?.value)];
  if (section) return section.canShow(value) && !(value?.items?.length > MOST_ROWS);
  if (GOALS.includes(name)) return canShowGoal(name, value);
  return name === "data" || (["name", "method"].includes(name) && aText(value));
}

/** The draft's text, with what the form holds now. */
export function formText() {
  const nodes = new Map([
    ...Object.entries(boxes).map(([id, box]) => [id, box.node()]),
    ...SECTIONS.map((section) => [section.field, section.node()]),
    [goal(), goalNode()],
  ]);
  const renamed = ({ key }) => (GOALS.includes(key.value) ? withCommentsOf(key, scalar(goal())) : key);
  const given = pairs.map((pair) => new Pair(renamed(pair), pair.value));
  const added = [...nodes.keys()].filter((name) => !given.some(({ key }) => key.value === name));
  const all = [...given, ...added.map((name) => new Pair(scalar(name)))];
  for (const pair of all) if (nodes.has(pair.key.value)) pair.value = nodes.get(pair.key.value);
  Object.assign(tree.contents, { items: all.filter(({ value }) => value), flow: false });
  return tree.contents.items.length ? written(tree) : "";
}

/** Pairs of a field and the row that shows it. */
export const formPlaces = () => [
  ...Object.keys(BOXES).map((id) => [id, byId(id).parentElement]),
  ...SECTIONS.flatMap((section) => section.places()),
  ...goalPlaces(),
];
