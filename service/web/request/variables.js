// The boxes of one variable.

import { element } from "../dom.js";
import { isMap, isScalar, Pair, YAMLMap } from "../vendor/yaml-2.9.1.js";
import { cell } from "./cells.js";
import { scalar, withCommentsOf } from "./document.js";

export const COLUMNS = ["start", "lower", "upper", "size", "over", "values"];
const WHOLE_KINDS = ["integer", "binary"];

const keysOf = (node) => (isMap(node) ? node.items.map(({ key }) => key?.value) : []);

export function isVariable(node) {
  const keys = keysOf(node);
  const kinds = keys.filter((key) => !COLUMNS.includes(key));
  const isPlain = (kind) => WHOLE_KINDS.includes(kind) && node.get(kind) === "true";
  return new Set(keys).size === keys.length && kinds.length < 2 && kinds.every(isPlain);
}

export function variableCells(original, source) {
  const given = isMap(original) ? original.items : [{ key: scalar("start"), value: original }];
  const pairOf = (name) => given.find(({ key }) => key.value === name);
  const cells = COLUMNS.map((name) =>
    cell("input", pairOf(name)?.value, source, {
      takesLists: true,
      name,
      placeholder: name,
      ariaLabel: `variable ${name}`,
    }),
  );
  const kinds = ["real", ...WHOLE_KINDS].map((name) => element("option", { selected: Boolean(pairOf(name)) }, name));
  const kind = element("select", { name: "kind", ariaLabel: "variable kind" }, ...kinds);

  function node() {
    const values = [
      ...cells.map((each, k) => [COLUMNS[k], each.node()]),
      [kind.value, kind.value !== "real" && scalar("true")],
    ];
    const items = values
      .filter(([, value]) => value)
      .map(([name, value]) => new Pair(pairOf(name)?.key ?? scalar(name), value));
    if (!items.length) return null;
    const start = items.length === 1 && items[0].key.value === "start" && items[0].value;
    if (start && !isMap(original) && !cells[0].input.value.trim().startsWith("{")) return start;
    const flow = isMap(original) ? original.flow : items.every(({ value }) => isScalar(value) && !value.comment);
    return withCommentsOf(isMap(original) ? original : null, Object.assign(new YAMLMap(), { items, flow }));
  }
  return { inputs: [...cells.map(({ input }) => input), kind], node };
}
