// One box of the form, and the node of the YAML tree that it stands for.

import { element } from "../dom.js";
import { isCollection, isSeq, visit } from "../vendor/yaml-2.9.1.js";
import { asTyped, parsed, scalar, verbatim, withCommentsOf, written } from "./document.js";

/** With `takesLists`, brackets make a list or an object. Otherwise the box holds one text, such as a formula. */
export function cell(tag, original, source, { takesLists = false, ...properties }) {
  const input = element(tag, {
    value: textOf(original, source),
    ...(tag === "textarea" && { rows: 1 }),
    ...properties,
  });
  const before = input.value;
  const node = () => {
    if (!input.value.trim()) return null;
    if (input.value === before && original) return asTyped(original, source);
    return withCommentsOf(original, (takesLists && collectionIn(input.value.trim())) || scalar(input.value));
  };
  return { input, node };
}

/** A collection of several lines is shown in one, without its comments. */
function textOf(node, source) {
  if (!isCollection(node)) return node?.value ?? "";
  const typed = source.slice(node.range[0], node.range[1]);
  if (node.flow && !typed.includes("\n")) return typed;
  const alone = parsed("");
  alone.contents = Object.assign(node.clone(), { flow: true });
  visit(alone, { Node: (_, each) => void withCommentsOf(null, each) });
  return written(alone).trim();
}

/** Null if it is not one whole collection. It then stays a text, which the server reads or explains. */
function collectionIn(text) {
  if (!/^[[{].*[\]}]$/s.test(text)) return null;
  const [alone, inside] = [parsed(text), parsed(`[${text}]`)];
  const isWhole = !alone.errors.length && !inside.errors.length && isSeq(inside.contents) && alone.contents.flow;
  return isWhole ? verbatim(text) : null;
}
