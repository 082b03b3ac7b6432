// What the constraints that bind are worth.

import { element, remark } from "../dom.js";
import { counted, formatted, rangeOf } from "../numbers.js";
import { constraintsOf, nameOf } from "./entries.js";
import { listing, onDemand } from "./values.js";

const MOST_SENTENCES = 12;
const FEW = 6;

const binding = (entries) => entries.filter(({ price }) => price);
const item = (name, rest) => element("li", {}, element("strong", {}, name), rest);

export function prices(result, view) {
  const families = constraintsOf(result);
  const all = families.flat();
  if (!all.length) return [];
  const sentences = families.flatMap((entries, k) => {
    if (binding(entries).length > FEW) return result.time ? [] : [aboutFamily(entries)];
    return binding(entries).map((entry) => item(nameOf(entry), effect(entry.price, view, k, result)));
  });
  const more = sentences.length - MOST_SENTENCES;
  const summary = `All constraints: ${binding(all).length.toLocaleString("en")} of ${all.length.toLocaleString("en")} have a price`;
  return [
    element("ul", {}, ...sentences.slice(0, MOST_SENTENCES)),
    more > 0 ? remark(`The list of all constraints has ${more.toLocaleString("en")} more that bind.`) : "",
    onDemand(summary, () => listing("constraint", all, { priceTitle: "price" })),
  ];
}

/** A price is stated as an effect only where the server knows no reason to doubt that. */
function effect(price, { are_prices_unique, ranges, sign }, k, { nodes, functions_of_time }) {
  const size = formatted(Math.abs(price), 4);
  if (!are_prices_unique) return ` binds, at a price of ${formatted(price, 4)}, which may not be unique.`;
  if (ranges[k] === undefined) return ` binds, at a price of ${formatted(price, 4)}.`;
  const side = ranges[k] ? `${price * sign > 0 ? "lower" : "upper"} end` : "right side";
  const proviso = nodes && !functions_of_time?.length ? ", if all choices stay as they are" : "";
  return ` binds: each unit added to its ${side} ${price > 0 ? "raises" : "lowers"} the objective by about ${size}${proviso}.`;
}

function aboutFamily(entries) {
  const [least, most] = rangeOf(binding(entries).map(({ price }) => price)).map((price) => formatted(price, 4));
  const range = least === most ? `a price of ${least}` : `prices from ${least} to ${most}`;
  return item(
    entries[0].name,
    `: ${binding(entries).length.toLocaleString("en")} of ${counted(entries.length, "row")} bind, at ${range}.`,
  );
}
