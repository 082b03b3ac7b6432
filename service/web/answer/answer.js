// The answer of the chosen run: its verdict, its values, its pictures, and what binds.

import { byId, element, remark, stateLabel, warning } from "../dom.js";
import { counted, formatted, nearOne } from "../numbers.js";
import { definitionsOf, entriesOf, variablesOf } from "./entries.js";
import { arrayPicture, coursePicture, fitPictures } from "./pictures.js";
import { prices } from "./prices.js";
import { groupTable, optimaTable, valueTables } from "./values.js";

const MOST_PICTURES = 12;
/** For an answer whose pictures the server could not make. */
const NO_VIEW = { curves: [], courses: [], ranges: [], are_prices_unique: true };

export function showAnswer(job, view) {
  const parts = job.result ? aboutResult(job, { ...NO_VIEW, ...view }) : aboutProgress(job);
  byId("answer").replaceChildren(...parts);
}

function aboutProgress({ status, error, ended_at, progress }) {
  const ending = ended_at ? element("p", {}, error ?? "The job was cancelled before it ran.") : "";
  const groups = progress?.groups ? element("p", {}, `${counted(progress.groups, "group")} done.`) : "";
  return [headline(status, ended_at ? null : progress?.objective), ending, searchLine(progress), groups];
}

function aboutResult({ result, progress }, view) {
  const isConstant = ([{ name }]) => !result.functions_of_time?.includes(name);
  const [variables, definitions] = [variablesOf(result), definitionsOf(result)].map((arrays) =>
    arrays.filter(isConstant),
  );
  const slopes = Object.entries(result.sensitivities ?? {}).flatMap(([name, own]) =>
    valueTables(
      `per unit of ${name}`,
      [["objective", own.objective], ...Object.entries(own.variables)].map((pair) => entriesOf(...pair)),
    ),
  );
  return [
    headline(result.outcome, result.objective),
    element("p", {}, result.message),
    searchLine(progress && { ...progress, objective: result.objective }),
    ...(result.warnings ?? []).map(warning),
    ...(result.groups
      ? [groupTable(result, [...variables, ...definitions])]
      : valueTables("variable", variables, view.confidence)),
    ...(result.groups ? [] : valueTables("definition", definitions)),
    fitLine(result.fit),
    ...pictures(result, view, [...variables, ...(view.curves.length ? [] : definitions)]),
    ...prices(result, view),
    ...slopes,
    result.optima?.length ? optimaTable(result.optima) : "",
  ];
}

function pictures({ groups }, { curves, courses, confidence, why_no_curve }, arrays) {
  const drawable = arrays.filter((entries) => entries.length > 1);
  const drawnGroups = new Set([...curves, ...courses].map(({ group }) => group)).size;
  const count = Object.keys(groups ?? {}).length;
  const figures = [
    ...courses.map(coursePicture),
    ...curves.flatMap((curve) => fitPictures(curve, confidence)),
    ...drawable.slice(0, MOST_PICTURES).map(arrayPicture),
  ];
  return [
    why_no_curve ? remark(`There is no picture: ${why_no_curve}.`) : "",
    element("div", { className: "pictures" }, ...figures),
    drawnGroups < count
      ? remark(`Only the first ${drawnGroups} of ${counted(count, "group")} have their curves drawn.`)
      : "",
    drawable.length > MOST_PICTURES ? remark(`Only the first ${MOST_PICTURES} arrays are drawn.`) : "",
  ];
}

function headline(state, objective) {
  return element(
    "p",
    { className: "headline" },
    stateLabel(state),
    typeof objective === "number" ? ` objective ${formatted(objective, 9)}` : "",
  );
}

function searchLine(row) {
  if (!row?.nodes) return "";
  const gap = row.gap === null ? "–" : `${formatted(100 * row.gap, 3)}%`;
  const text = `Best point ${formatted(row.objective)}, bound ${formatted(row.bound)}, gap ${gap}, after ${counted(row.nodes, "node")}.`;
  return element("p", { id: "search" }, text);
}

function fitLine(fit) {
  if (!(fit?.degrees_of_freedom > 0)) return "";
  const share = typeof fit.r_squared === "number" ? ` R² is ${nearOne(fit.r_squared)}.` : "";
  return remark(
    `The residual deviation is ${formatted(fit.residual_deviation, 4)}, with ${counted(fit.degrees_of_freedom, "degree")} of freedom.${share}`,
  );
}
