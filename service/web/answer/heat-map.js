// An array of two or more axes, the last of which runs across.

import { cssColour, element, table } from "../dom.js";
import { formatFor, rangeOf } from "../numbers.js";
import { valuesOf } from "./entries.js";

const MOST_CELLS = 400;
const MOST_ROWS = 24;

/** A small one is a table with its numbers, and a large one an image. */
export function heatMap(entries) {
  const values = valuesOf(entries);
  const rows = [
    ...Map.groupBy(
      entries.map(({ place }, k) => ({ place, value: values[k] })),
      ({ place }) => place.slice(0, -1).join(", "),
    ),
  ];
  const [[least, most], format] = [rangeOf(values), formatFor(values, 4)];
  const shares = values.map((value) => (value - least) / (most - least || 1));
  const scale = element("span", { className: "scale", role: "img", ariaLabel: "to" });
  const caption = element("figcaption", {}, `${entries[0].name}, from ${format(least)} `, scale, ` ${format(most)}`);
  const isSmall = entries.length <= MOST_CELLS && rows.length <= MOST_ROWS;
  return element(
    "figure",
    { className: "heat" },
    caption,
    isSmall ? tinted(rows, shares, format) : painted(rows, shares),
  );
}

function tinted(rows, shares, format) {
  const titles = ["", ...rows[0][1].map(({ place }) => place.at(-1))];
  const made = table(
    titles,
    rows.map(([label, entries]) => [label, ...entries.map(({ value }) => format(value))]),
  );
  for (const [k, cell] of made.querySelectorAll("td + td").entries()) {
    cell.style.background = `color-mix(in srgb, var(--accent) ${55 * shares[k]}%, transparent)`;
  }
  return made;
}

function painted(rows, shares) {
  const [width, height] = [rows[0][1].length, rows.length];
  const canvas = element("canvas", {
    width,
    height,
    role: "img",
    ariaLabel: `heat map of ${height} rows and ${width} columns`,
  });
  const image = new ImageData(width, height);
  const colour = cssColour("accent")
    .match(/\w\w/g)
    .map((pair) => parseInt(pair, 16));
  for (const [k, share] of shares.entries()) image.data.set([...colour, 255 * share], 4 * k);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
