// A part of the form whose rows are the entries of one field, such as the parameters.

import { button, element } from "../dom.js";
import { isMap, isScalar, isSeq, Pair, YAMLMap, YAMLSeq } from "../vendor/yaml-2.9.1.js";
import { cell } from "./cells.js";
import { scalar, withCommentsOf } from "./document.js";

export const isEmpty = (node) => !node || (isScalar(node) && !node.value);

/** A row with a place for what the server says of it, and a button that removes it. */
export function removableRow(noun, inputs, onRemove) {
  const remove = button("×", null, { className: "quiet", ariaLabel: `Remove ${noun}` });
  const row = element("div", { className: "row" }, ...inputs, remove, element("div", { className: "feedback" }));
  remove.onclick = () => {
    const parent = row.parentElement;
    row.remove();
    onRemove();
    parent.querySelector(".add").focus();
    parent.dispatchEvent(new CustomEvent("removed", { bubbles: true, detail: `The ${noun} was removed.` }));
  };
  return row;
}

export class Rows {
  /** `value(node, source)` gives a row's other inputs and their node. With `mayBeList`, names are optional. */
  constructor(field, title, noun, value, { takes, nameHint = "", mayBeList = false, titles = [] }) {
    Object.assign(this, { field, noun, value, takes, nameHint, mayBeList, rows: [] });
    const add = () => this.add().element.querySelectorAll("input, textarea")[mayBeList ? 1 : 0].focus();
    this.button = button(`+ Add ${noun}`, add, { className: "add" });
    const head = element(
      "div",
      { className: "titles", ariaHidden: "true" },
      ...titles.map((each) => element("span", {}, each)),
    );
    this.element = element("fieldset", { id: field }, element("legend", {}, title), head, this.button);
  }

  canShow(node) {
    if (isEmpty(node)) return true;
    if (isMap(node)) return node.items.every(({ key, value }) => isScalar(key) && this.takes(value));
    return this.mayBeList && (isSeq(node) ? node.items : [node]).every(this.takes);
  }

  fill(node, source) {
    for (const row of this.rows.splice(0)) row.element.remove();
    this.original = node;
    const values = isEmpty(node) ? [] : (node.items ?? [node]);
    for (const each of values) this.add(isMap(node) ? each : { value: each }, source);
    this.places();
  }

  add({ key, value } = {}, source = "") {
    const name = cell("input", key, source, {
      name: "name",
      ariaLabel: `${this.noun} name`,
      placeholder: this.nameHint,
    });
    const row = { name, ...this.value(value, source, this.noun) };
    row.element = removableRow(this.noun, [name.input, ...row.inputs], () =>
      this.rows.splice(this.rows.indexOf(row), 1),
    );
    this.rows.push(row);
    this.button.before(row.element);
    return row;
  }

  /** The rows that hold something, each with its key. In a list they have none. */
  entries() {
    const filled = this.rows
      .map((row) => ({ row, key: row.name.node(), value: row.node() }))
      .filter((each) => each.key || each.value);
    if (this.mayBeList && filled.every(({ key }) => !key)) return filled;
    const standIn = (k) => scalar(this.mayBeList ? `${this.noun} ${k + 1}` : "");
    const trimmed = (key) => (key.value === key.value.trim() ? key : withCommentsOf(key, scalar(key.value.trim())));
    return filled.map((each, k) => ({ ...each, key: each.key ? trimmed(each.key) : standIn(k) }));
  }

  node() {
    const entries = this.entries();
    if (!entries.length) return null;
    const items = entries.map(({ key, value }) => (key ? new Pair(key, value ?? scalar("")) : value));
    return withCommentsOf(this.original, Object.assign(entries[0].key ? new YAMLMap() : new YAMLSeq(), { items }));
  }

  /** Pairs of a field and its row. A row without a name shows the one that messages use for it. */
  places() {
    return this.entries().map(({ row, key }, k) => {
      const field = key ? `${this.field}.${key.value}` : `${this.field}[${k}]`;
      if (this.mayBeList) row.name.input.placeholder = key?.value ?? field;
      return [field, row.element];
    });
  }
}
