// The goal and its formula. A fit may have several models, and a sigma, a loss and groups.

import { byId, element } from "../dom.js";
import { isMap, isScalar, isSeq, Pair, YAMLMap, YAMLSeq } from "../vendor/yaml-2.9.1.js";
import { cell } from "./cells.js";
import { scalar, withCommentsOf } from "./document.js";
import { removableRow } from "./rows.js";

export const GOALS = ["minimize", "maximize", "fit"];
const SETTINGS = { sigma: "sqrt(y)", loss: "huber", by: "sample" };
const HINTS = { fit: "y ~ a*exp(-k*t) + c", other: "leave empty to solve equations" };

let original;
let formulas = [];
let settings = {};

export const goal = () => byId("goal").value;
const modelsIn = (node) => (isMap(node) ? node.get("model", true) : node);
const listOf = (node) => (isSeq(node) ? node.items : [node]);

export function canShowGoal(name, node) {
  if (name !== "fit") return isScalar(node);
  const keys = isMap(node) ? node.items.map(({ key }) => key?.value) : [];
  const areKnown =
    keys.every((key) => key === "model" || Object.hasOwn(SETTINGS, key)) && new Set(keys).size === keys.length;
  return areKnown && listOf(modelsIn(node) ?? scalar("")).every(isScalar);
}

export function setUpGoal() {
  byId("goal").addEventListener("input", showGoal);
  byId("add-model").onclick = () => addModel(null, "").input.focus();
}

export function fillGoal(name, node, source) {
  original = node;
  byId("goal").value = name;
  for (const { row } of formulas.slice(1)) row.remove();
  const [first, ...others] = listOf(modelsIn(node));
  formulas = [
    {
      ...cell("textarea", first, source, { id: "objective", ariaLabel: "Objective" }),
      row: byId("objective").parentElement,
    },
  ];
  byId("objective").replaceWith(formulas[0].input);
  for (const model of others) addModel(model, source);
  const settingOf = ([key, hint]) => {
    const properties = { takesLists: key === "sigma", name: key, placeholder: `e.g. ${hint}` };
    return [key, cell("input", isMap(node) ? node.get(key, true) : null, source, properties)];
  };
  settings = Object.fromEntries(Object.entries(SETTINGS).map(settingOf));
  const labels = Object.entries(settings).map(([key, { input }]) => element("label", {}, key, input));
  byId("fit-settings").replaceChildren(...labels, element("div", { className: "feedback" }));
  showGoal();
}

/** What only a fit has is hidden for another goal, and comes back with it. */
function showGoal() {
  byId("of-a-fit").hidden = goal() !== "fit";
  byId("objective").placeholder = HINTS[goal()] ?? HINTS.other;
}

function addModel(node, source) {
  const model = cell("textarea", node, source, { ariaLabel: "Another model" });
  model.row = removableRow("model", [model.input], () => formulas.splice(formulas.indexOf(model), 1));
  byId("add-model").before(model.row);
  formulas.push(model);
  return model;
}

export function goalNode() {
  if (goal() !== "fit") return formulas[0].node();
  const items = formulas.map((each) => each.node()).filter(Boolean);
  const models = items.length > 1 ? Object.assign(new YAMLSeq(), { items }) : items[0];
  const given = Object.entries(settings)
    .map(([key, each]) => [key, each.node()])
    .filter(([, node]) => node);
  if (!given.length) return models;
  const keyOf = (name) =>
    (isMap(original) && original.items.find(({ key }) => key.value === name)?.key) || scalar(name);
  const pairs = [["model", models ?? scalar("")], ...given].map(([name, node]) => new Pair(keyOf(name), node));
  return withCommentsOf(isMap(original) ? original : null, Object.assign(new YAMLMap(), { items: pairs }));
}

export function goalPlaces() {
  const filled = formulas.filter(({ input }) => input.value.trim());
  const models = filled.flatMap(({ row }, k) => [
    [`fit[${k}]`, row],
    [`fit.model[${k}]`, row],
  ]);
  const beside = Object.keys(SETTINGS).map((key) => [`fit.${key}`, byId("fit-settings")]);
  const first = goal() === "fit" ? (filled[0] ?? formulas[0]).row : formulas[0].row;
  return [[goal(), first], ...(goal() === "fit" ? [["fit.model", first], ...models, ...beside] : [])];
}
