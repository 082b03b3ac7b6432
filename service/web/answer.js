// The answer of the chosen run: its values, its pictures, and what binds.

import { byId, element, formatted, stateLabel, table } from "./dom.js";
import { constraintsOf, definitionsOf, entriesOf, nameOf, variablesOf } from "./entries.js";
import { arrayPicture, coursePicture, fitPictures, rangeOf } from "./pictures.js";

const LISTED = 12;
const MOST_PICTURES = 12;
const PAGE = 500;

export function showAnswer({ result, error, status, ended_at, progress }, curve, courses = []) {
  byId("download").hidden = !result;
  if (!result) {
    const line = ended_at ? element("p", {}, error ?? "The job was cancelled before it ran.") : searchLine(progress);
    return byId("answer").replaceChildren(headline(status, progress?.objective), line);
  }
  const [variables, definitions] = [variablesOf(result), definitionsOf(result)];
  const arrays = [...variables, ...(curve ? [] : definitions)].filter((entries) => entries[0].place.length && entries.length > 1 && !result.functions_of_time?.includes(entries[0].name));
  byId("answer").replaceChildren(
    headline(result.outcome, result.objective),
    element("p", {}, result.message),
    searchLine(progress),
    ...(result.warnings ?? []).map((warning) => element("p", { className: "warning" }, warning)),
    values("variable", variables),
    fitLine(result.fit),
    element("div", { className: "pictures" }, ...courses.map(coursePicture), ...(curve ? fitPictures(curve) : []), ...arrays.slice(0, MOST_PICTURES).map(arrayPicture)),
    prices(constraintsOf(result)),
    values("definition", definitions),
    ...Object.entries(result.sensitivities ?? {}).map(([name, { objective, variables: slopes }]) =>
      values(`per unit of ${name}`, [["objective", objective], ...Object.entries(slopes)].map((pair) => entriesOf(...pair))),
    ),
    optima(result.optima ?? []),
  );
}

function headline(state, objective) {
  return element("p", { className: "headline" }, stateLabel(state), objective === undefined || objective === null ? "" : ` objective ${formatted(objective, 8)}`);
}

function searchLine(row) {
  if (!row?.nodes) return "";
  const gap = row.gap === null ? "–" : `${formatted(100 * row.gap, 3)}%`;
  return element("p", { id: "search" }, `Best whole point ${formatted(row.objective)}, bound ${formatted(row.bound)}, gap ${gap}, after ${row.nodes} nodes.`);
}

function fitLine(fit) {
  if (!(fit?.degrees_of_freedom > 0)) return "";
  return element("p", { className: "muted" }, `The residual deviation is ${formatted(fit.residual_deviation, 4)}, with ${fit.degrees_of_freedom} degrees of freedom.`);
}

/** Single numbers and short vectors are listed. Any other array opens on demand. */
function values(title, arrays) {
  const isListed = (entries) => entries.length <= LISTED && entries[0].place.length < 2;
  const parts = arrays.filter((entries) => !isListed(entries)).map((entries) => {
    const [least, most] = rangeOf(entries).map((value) => formatted(value, 4));
    return onDemand(`${entries[0].name}: ${count(entries.length)} values from ${least} to ${most}`, title, entries);
  });
  return arrays.length ? element("div", {}, listing(title, arrays.filter(isListed).flat()), ...parts) : "";
}

function listing(title, entries, priceTitle = "bound's price") {
  const columns = [
    [title, nameOf],
    ["value", ({ value }) => formatted(value)],
    ["standard error", ({ error }) => (typeof error === "number" ? `± ${formatted(error, 3)}` : "")],
    [priceTitle, ({ price }) => (price ? formatted(price, 5) : "")],
  ].filter(([, cell]) => entries.some(cell));
  return entries.length ? table(columns.map(([header]) => header), entries.map((entry) => columns.map(([, cell]) => cell(entry)))) : "";
}

function onDemand(summary, title, entries, priceTitle) {
  let shown = 0;
  const more = element("button", { type: "button" }, "Show more");
  const details = element("details", {}, element("summary", {}, summary), more);
  more.onclick = () => {
    more.before(listing(title, entries.slice(shown, (shown += PAGE)), priceTitle));
    more.hidden = shown >= entries.length;
  };
  details.ontoggle = () => shown || more.click();
  return details;
}

function prices(families) {
  const binding = (entries) => entries.filter(({ price }) => price);
  const few = families.map(binding).filter((entries) => entries.length <= LISTED / 2).flat();
  const sentences = few.slice(0, LISTED).map((entry) => {
    const effect = `${entry.price > 0 ? "raises" : "lowers"} the objective by about ${formatted(Math.abs(entry.price), 4)}`;
    return item(nameOf(entry), ` binds: each unit added to its right side ${effect}.`);
  });
  for (const entries of families.filter((each) => binding(each).length > LISTED / 2).slice(0, LISTED)) {
    const [least, most] = rangeOf(binding(entries), "price").map((price) => formatted(price, 4));
    sentences.push(item(entries[0].name, `: ${count(binding(entries).length)} of ${count(entries.length)} bind, at ${least === most ? `a price of ${least}` : `prices from ${least} to ${most}`}.`));
  }
  const all = families.flat();
  const summary = `All constraints: ${count(binding(all).length)} of ${count(all.length)} have a price`;
  return all.length ? element("div", {}, element("ul", {}, ...sentences), onDemand(summary, "constraint", all, "price")) : "";
}

function optima(found) {
  const place = (variables) => entriesOf("", variables).slice(0, 4).map(({ value }) => formatted(value, 4)).join(", ");
  const rows = found.slice(0, PAGE).map((each) => [place(each.variables), formatted(each.objective), String(each.count)]);
  return rows.length ? table(["optimum at", "objective", "starts"], rows) : "";
}

const item = (name, rest) => element("li", {}, element("strong", {}, name), rest);
const count = (number) => number.toLocaleString("en");
