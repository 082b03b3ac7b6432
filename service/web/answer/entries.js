// A result's numbers one by one, each under the name that a formula would use.

import { labelOf } from "../api.js";
import { rangeOf } from "../numbers.js";

const NOISE = 1e-14;

/** What stands `beside` the values, such as their prices, has their shape. */
export function entriesOf(name, values, beside = {}, place = []) {
  if (values === null || typeof values !== "object") return [{ name, place, value: values, ...beside }];
  const { price, error, interval } = beside;
  return Object.keys(values).flatMap((key) => {
    const own = { price: price?.[key], error: error?.[key], interval: interval?.[key] };
    return entriesOf(name, values[key], own, [...place, labelOf(key)]);
  });
}

export const nameOf = ({ name, place }) => (place.length ? `${name}[${place.join(", ")}]` : name);

/** Only an optimum has prices. Each of these gives a list of entries for each name. */
export function variablesOf({ outcome, variables, bound_multipliers, fit }) {
  const prices = outcome === "optimal" ? bound_multipliers : {};
  const beside = (name) => ({
    price: prices[name],
    error: fit?.standard_errors[name],
    interval: fit?.intervals?.[name],
  });
  return Object.entries(variables).map(([name, values]) => entriesOf(name, values, beside(name)));
}

export function definitionsOf({ definitions, fit }) {
  const arrays = Object.entries(definitions ?? {}).map(([name, values]) =>
    entriesOf(name, values, { error: fit?.definition_errors?.[name] }),
  );
  return arrays.filter((entries) => entries.length);
}

export function constraintsOf({ outcome, constraints }) {
  return constraints.map(({ name, value, multiplier, labels, indices }, k) => {
    const entries = entriesOf(name ?? `subject_to[${k}]`, value, {
      price: outcome === "optimal" ? multiplier : undefined,
    });
    return entries.map((entry, row) => ({ ...entry, place: [(labels ?? indices)?.[row] ?? entry.place].flat() }));
  });
}

/** Beside entries near 1, such a number as -6e-18 is a 0 that rounding has missed. */
export function withoutNoise(values) {
  const largest = Math.max(...rangeOf(values).map(Math.abs));
  return values.map((value) => (value && Math.abs(value) < NOISE * largest ? 0 : value));
}

export const valuesOf = (entries) => withoutNoise(entries.map(({ value }) => value));
