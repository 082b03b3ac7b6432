// A draft's text as a YAML tree that keeps its comments and its order. Every value stays text.

import { isCollection, isMap, isScalar, parseDocument, Scalar, visit } from "../vendor/yaml-2.9.1.js";

export const LONGEST_PARSED = 200_000;

/** A list or an object in brackets, which is written out just as it was typed. */
class Verbatim {
  constructor(text) {
    this.text = text;
  }
}

const VERBATIM = {
  tag: "!verbatim",
  default: true,
  identify: (value) => value instanceof Verbatim,
  stringify: ({ value }, { indent }) => value.text.replace(/\n[ \t]*/g, `\n${indent}  `),
};

export const parsed = (text) => parseDocument(text, { schema: "failsafe", uniqueKeys: false, customTags: [VERBATIM] });
export const written = (tree) => tree.toString({ lineWidth: 0, flowCollectionPadding: false, blockQuote: "literal" });
export const verbatim = (text) => new Scalar(new Verbatim(text));

/** The server's YAML is an older one, in which these characters need quotes. */
export function scalar(text) {
  return Object.assign(new Scalar(text), /[\t?]/.test(text) && !text.includes("\n") && { type: "QUOTE_DOUBLE" });
}

export function withCommentsOf(original, node) {
  const { comment, commentBefore, spaceBefore } = original ?? {};
  return Object.assign(node, { comment, commentBefore, spaceBefore });
}

/** The node, in a form that is written out with the spaces that it has in the `source`. */
export const asTyped = (node, source) =>
  node.flow ? withCommentsOf(node, verbatim(source.slice(node.range[0], node.range[1]))) : node;

/** Null unless the text is an object, or empty. */
export function treeOf(text) {
  const tree = parsed(text);
  if (!tree.contents || (isScalar(tree.contents) && !tree.contents.value)) tree.contents = tree.createNode({});
  return tree.errors.length === 0 && isMap(tree.contents) ? tree : null;
}

/** Equal for texts that differ only in their layout. */
export function tidied(text) {
  const tree = text.length <= LONGEST_PARSED && treeOf(text);
  if (!tree) return text;
  visit(tree, { Scalar: (_, node) => void delete node.type, Collection: (_, node) => void delete node.flow });
  return written(tree);
}

export const fieldIn = (text, name) => (text.length <= LONGEST_PARSED ? treeOf(text)?.get(name) : undefined);

/** The text with another value at this path, or without it if the value is null. */
export function withValue(text, path, value) {
  const tree = treeOf(text);
  if (!tree) throw new Error("The request's YAML has a mistake. Mend that first.");
  const onPath = path.map((_, depth) => tree.getIn(path.slice(0, depth), true));
  visit(tree, (_, node) => {
    if (!(isCollection(node) && node.flow && !node.anchor) || onPath.includes(node)) return;
    return asTyped(node, text);
  });
  if (value === null) tree.deleteIn(path);
  else tree.setIn(path, withCommentsOf(tree.getIn(path, true), scalar(value)));
  return written(tree);
}

/** Each value with its place in the text, under the name that the server's messages use. */
export function* placesIn(node, field = "") {
  for (const [k, item] of isCollection(node) ? node.items.entries() : []) {
    const [own, value] = isMap(node) ? [`${field && `${field}.`}${item.key}`, item.value] : [`${field}[${k}]`, item];
    const from = (item.key ?? value)?.range?.[0];
    if (from === undefined) continue;
    yield { field: own, from, to: value?.range?.[1] ?? from };
    yield* placesIn(value, own);
  }
}
