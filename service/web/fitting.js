// From a table and a typed model to a request for least squares.

import { call } from "./api.js";
import { byId, element } from "./dom.js";

const MOST_UNKNOWNS = 30;

export async function offerFit(data) {
  const { columns } = await call("POST", "check", { data, variables: { _: 0 }, minimize: "_^2" });
  if (columns.length < 2) throw new Error("A fit needs a table with a header and at least two columns.");
  byId("observed").replaceChildren(...columns.map((name, k) => element("option", { selected: k === 1 }, name)));
  byId("model").value = `slope*${columns[0]} + offset`;
  byId("columns").textContent = `The columns are ${columns.join(", ")}. Any other name is fitted, from a start of 1 that you can change below.`;
  byId("fit").hidden = false;
  byId("model").select();
}

/** The service knows which names are functions or columns, so it is asked for the others. */
export async function fitRequest({ data, variables: earlier = {}, options }) {
  const [model, variables] = [byId("model").value, {}];
  const request = () => ({ data, variables, definitions: { fitted_model: model }, minimize: `sum((fitted_model - ${byId("observed").value})^2)`, options });
  for (let found = 0; found < MOST_UNKNOWNS; found++) {
    const refusal = await call("POST", "check", { ...request(), variables: { _: 0, ...variables } }).catch((error) => error);
    const name = refusal.errors?.[0]?.message.match(/^unknown name '([^']+)'/)?.[1];
    if (!name || Object.hasOwn(variables, name)) break;
    variables[name] = Object.hasOwn(earlier, name) ? earlier[name] : 1;
  }
  if (!Object.keys(variables).length) throw new Error("The model needs a name to fit, as k is in exp(-k*t).");
  return request();
}
