// A result's numbers one by one, each under the name that a formula would use.

export const isArray = (values) => values !== null && typeof values === "object";

/** The prices and the errors, if there are any, have the shape of the values. */
export function entriesOf(name, values, prices, errors, place = []) {
  if (!isArray(values)) return [{ name, place, value: values, price: prices, error: errors }];
  return Object.keys(values).flatMap((key) => entriesOf(name, values[key], prices?.[key], errors?.[key], [...place, key]));
}

export const nameOf = ({ name, place }) => (place.length ? `${name}[${place.join(", ")}]` : name);

/** Only an optimum has prices. Each of these gives a list of entries for each name. */
export function variablesOf({ outcome, variables, bound_multipliers, fit }) {
  const prices = outcome === "optimal" ? bound_multipliers : {};
  return Object.entries(variables).map(([name, values]) => entriesOf(name, values, prices[name], fit?.standard_errors[name]));
}

export const definitionsOf = ({ definitions }) => Object.entries(definitions ?? {}).map((pair) => entriesOf(...pair));

export function constraintsOf({ outcome, constraints }) {
  return constraints.map(({ name, value, multiplier, labels, indices }, k) => {
    const entries = entriesOf(name ?? `constraint ${k + 1}`, value, outcome === "optimal" ? multiplier : undefined);
    return entries.map((entry, row) => ({ ...entry, place: [(labels ?? indices)?.[row] ?? entry.place].flat() }));
  });
}
