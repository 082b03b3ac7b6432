// The tables of an answer: its values with their errors, its groups, and its other optima.

import { labelOf } from "../api.js";
import { button, element, stateLabel, table, tableRow } from "../dom.js";
import { counted, formatFor, formatted, nearOne, rangeOf, roundedFor } from "../numbers.js";
import { entriesOf, nameOf, valuesOf } from "./entries.js";

const LISTED = 12;
const PAGE = 500;

/** Single numbers and short vectors are listed. Any other array opens on demand. */
export function valueTables(title, arrays, confidence) {
  const isListed = (entries) => entries.length <= LISTED && entries[0].place.length < 2;
  const long = arrays
    .filter((entries) => !isListed(entries))
    .map((entries) => {
      const [least, most] = rangeOf(valuesOf(entries)).map(formatFor(valuesOf(entries), 4));
      return onDemand(`${entries[0].name}: ${counted(entries.length, "value")} from ${least} to ${most}`, () =>
        listing(title, entries, { confidence }),
      );
    });
  const short = arrays.filter(isListed).flat();
  return [...(short.length ? [listing(title, short, { confidence })] : []), ...long];
}

export function listing(title, entries, { confidence, priceTitle = "bound's price" }) {
  const format = entries.every(({ name }) => name === entries[0].name) ? formatFor(valuesOf(entries)) : formatted;
  const ends = ({ interval, error }) => interval.map((end) => roundedFor(end, error)).join(" to ");
  const columns = [
    [title, nameOf],
    ["value", ({ value, error }) => (error ? roundedFor(value, error) : format(value))],
    ["standard error", ({ error }) => (typeof error === "number" ? `± ${roundedFor(error, error)}` : "")],
    [
      `${confidence ? `${formatted(100 * confidence)}% ` : ""}interval`,
      (entry) => (entry.error && entry.interval ? ends(entry) : ""),
    ],
    [priceTitle, ({ price }) => (price ? formatted(price, 5) : "")],
  ].filter(([, cell]) => entries.some(cell));
  return paged(
    columns.map(([header]) => header),
    entries,
    (entry) => columns.map(([, cell]) => cell(entry)),
  );
}

export function onDemand(summary, make) {
  const details = element("details", {}, element("summary", {}, summary));
  details.ontoggle = () => details.children.length > 1 || details.append(make());
  return details;
}

function paged(titles, items, cellsOf, first = PAGE) {
  const made = table(titles, items.slice(0, first).map(cellsOf));
  const body = made.querySelector("tbody");
  const more = button("", () => {
    body.append(...items.slice(body.rows.length, body.rows.length + PAGE).map((item) => tableRow(cellsOf(item))));
    label();
  });
  const label = () =>
    Object.assign(more, {
      hidden: body.rows.length >= items.length,
      textContent: `Show more of the ${counted(items.length, "row")}`,
    });
  made.append(label());
  return made;
}

/** A row for each group, and a column for each number that was fitted. */
export function groupTable({ groups, fit }, arrays) {
  const own = Map.groupBy(arrays.flat(), ({ place }) => place[0]);
  const columnOf = ({ name, place }) => nameOf({ name, place: place.slice(1) });
  const names = [
    ...new Set(
      arrays
        .flat()
        .filter(({ value }) => value !== null)
        .map(columnOf),
    ),
  ].slice(0, LISTED);
  const cellsOf = ([key, { outcome }]) => {
    const entries = names.map((name) => own.get(labelOf(key))?.find((entry) => columnOf(entry) === name) ?? {});
    const numbers = entries.map(
      ({ value, error }) => roundedFor(value, error) + (error ? ` ± ${roundedFor(error, error)}` : ""),
    );
    return [labelOf(key), stateLabel(outcome), ...numbers, nearOne(fit?.r_squared?.[key])];
  };
  return paged(["group", "outcome", ...names, "R²"], Object.entries(groups), cellsOf, 2 * LISTED);
}

export function optimaTable(optima) {
  const format = formatFor(optima.map(({ objective }) => objective));
  const place = (variables) => {
    const values = entriesOf("", variables).map(({ value }) => formatted(value, 5));
    return [...values.slice(0, 4), ...(values.length > 4 ? ["…"] : [])].join(", ");
  };
  return paged(
    ["optimum at", "objective", "starts"],
    optima,
    (each) => [place(each.variables), format(each.objective), String(each.count)],
    LISTED,
  );
}
