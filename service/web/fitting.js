// From a table and a typed model to the request for a fit.

import { call } from "./api.js";
import { byId, element } from "./dom.js";

export async function offerFit(data) {
  const { columns } = await call("POST", "check", { data, variables: { _: 0 }, minimize: "_^2" });
  if (columns.length < 2) throw new Error("A fit needs a table with a header and at least two columns.");
  byId("observed").replaceChildren(...columns.map((name, k) => element("option", { selected: k === 1 }, name)));
  byId("model").value = `slope*${columns[0]} + offset`;
  byId("columns").textContent = `The columns are ${columns.join(", ")}. Any other name is fitted, and needs no start.`;
  byId("fit").hidden = false;
  byId("model").select();
}

/** The starts and bounds in the form are kept for the names that the model still has. */
export function fitRequest({ data, variables = {}, options }) {
  const model = byId("model").value;
  const names = new Set(model.match(/[\p{L}\p{N}_]+/gu));
  const kept = Object.entries(variables).filter(([name]) => names.has(name));
  return { data, variables: Object.fromEntries(kept), fit: `${byId("observed").value} ~ ${model}`, options };
}
