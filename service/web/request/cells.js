// One box of the form, and the node of the YAML tree that it stands for.

import { element } from "../dom.js";
import { isCollection, isSeq } from "../vendor/yaml-2.9.1.js";
import { parsed, scalar, verbatim, withCommentsOf, written } from "./document.js";

/** With `takesLists`, brackets make a list or an object. Otherwise the box holds one text, such as a formula. */
export function cell(tag, original, source, { takesLists = false, ...properties }) {
  const shown = textOf(original, source);
  const input = element(tag, { value: shown, ...(tag === "textarea" && { rows: 1 }), ...properties });
  const before = input.value;
  const node = () => {
    if (!input.value.trim()) return null;
    if (input.value === before && original && !original.flow) return original;
    return withCommentsOf(original, (takesLists && collectionIn(input.value.trim())) || scalar(input.value));
  };
  return { input, node };
}

function textOf(node, source) {
  if (!isCollection(node)) return node?.value ?? "";
  if (node.flow) return source.slice(node.range[0], node.range[1]);
  const alone = parsed("");
  alone.contents = Object.assign(node.clone(), { flow: true, commentBefore: null, comment: null });
  return written(alone).trim();
}

/** Null if it is not one whole collection. It then stays a text, which the server reads or explains. */
function collectionIn(text) {
  if (!/^[[{].*[\]}]$/s.test(text)) return null;
  const [alone, inside] = [parsed(text), parsed(`[${text}]`)];
  const isWhole = !alone.errors.length && !inside.errors.length && isSeq(inside.contents) && alone.contents.flow;
  return isWhole ? verbatim(text) : null;
}
