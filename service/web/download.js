// The answer as a CSV file, with the columns that the terminal gives.

import { element } from "./dom.js";
import { constraintsOf, definitionsOf, variablesOf } from "./entries.js";

export function downloadAnswer({ id, result }) {
  const kinds = { variable: variablesOf, constraint: constraintsOf, definition: definitionsOf };
  const rows = Object.entries(kinds).flatMap(([kind, arrays]) =>
    arrays(result).flat().map(({ name, place, value, price, error }) => [kind, name, place.join(", "), value, price, error]),
  );
  const header = ["kind", "name", "entry", "value", "price", "standard error"];
  const lines = [header, ["objective", result.outcome, "", result.objective, null, null], ...rows];
  const text = lines.map((cells) => `${cells.slice(0, result.fit ? 6 : 5).map(cell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href, download: `trustsolve-${id.slice(-8)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A spreadsheet would run text that begins like a formula, and may split a cell at ";". */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const inert = value.replace(/(^|[;\t\r\n])([\s"]*[-=+@])/g, "$1'$2");
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
