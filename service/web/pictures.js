// The pictures of an answer: a fit with its curve, a vector as a line or bars, a table as a heat map.

import { axis, bars, dots, line, plot } from "./charts.js";
import { cssColour, element, formatted, table } from "./dom.js";

const MOST_BARS = 40;
const FEW = 12;
const NOISE = 1e-14;
const MOST_CELLS = 400;

export function fitPictures({ x_name, y_name, x, observed, fitted, line: model }) {
  const across = () => axis(x_name ?? "fitted");
  const residuals = observed.map((value, k) => (fitted[k] === null ? null : value - fitted[k]));
  const smooth = (xs, ys) => ({ ...line(xs, ys, "series-0", "model"), pointRadius: 0 });
  return [
    plot("The data and the model", [dots(x, observed, "accent", "data"), smooth(model.x, model.y)], across(), axis(y_name)),
    plot("Residuals", [dots(x, residuals, "accent"), smooth([model.x[0], model.x.at(-1)], [0, 0])], across(), axis(`${y_name} − model`)),
  ];
}

/** A function against time, with what was measured of it. */
export function coursePicture({ name, group, axis: time, times, strands }) {
  const datasets = strands.flatMap(({ place, values, data }, k) => {
    const label = place ? `${name}[${place}]` : name;
    return [...(data ? [dots(data.x, data.y, strands.length > 1 ? `series-${k}` : "accent", "data")] : []), line(times, values, `series-${k}`, label)];
  });
  return plot(`${name} against ${time}${group ? `, in ${group}` : ""}`, datasets, axis(time, { min: times[0], max: times.at(-1) }), axis(name));
}

export function arrayPicture(entries) {
  const { name, place } = entries[0];
  if (place.length > 1) return heatMap(entries);
  const [labels, values] = [entries.map((entry) => entry.place[0]), withoutNoise(entries.map((entry) => entry.value))];
  const onlyCounts = labels.every((label, k) => label === String(k));
  if (labels.length <= (onlyCounts ? FEW : MOST_BARS)) return bars(name, labels, values);
  const across = axis("", { min: 0, max: labels.length - 1 });
  if (!onlyCounts) across.ticks.callback = (k) => labels[k];
  return plot(name, [line([...values.keys()], values, "accent")], across, axis(""));
}

/** The last axis runs across. A small one is a table with its numbers, and a large one an image. */
function heatMap(entries) {
  const rows = [...Map.groupBy(entries, ({ place }) => place.slice(0, -1).join(", "))];
  const [least, most] = rangeOf(entries);
  const share = ({ value }) => (value - least) / (most - least || 1);
  const caption = element("figcaption", {}, `${entries[0].name}, from ${formatted(least, 4)} (pale) to ${formatted(most, 4)}`);
  const isSmall = entries.length <= MOST_CELLS && rows.length <= 2 * FEW;
  return element("figure", { className: "heat" }, caption, (isSmall ? tinted : painted)(rows, share));
}

export function rangeOf(entries, field = "value") {
  const values = withoutNoise(entries.map((entry) => entry[field])).filter((value) => value !== null);
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

/** Beside entries near 1, such a number as -6e-18 is a 0 that rounding has missed. */
function withoutNoise(values) {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return values.map((value) => (value && Math.abs(value) < NOISE * largest ? 0 : value));
}

function tinted(rows, share) {
  const titles = ["", ...rows[0][1].map(({ place }) => place.at(-1))];
  const made = table(titles, rows.map(([label, entries]) => [label, ...entries.map(({ value }) => formatted(value, 4))]));
  const cells = made.querySelectorAll("td + td");
  rows.flatMap(([, entries]) => entries).forEach((entry, k) => {
    cells[k].style.background = `color-mix(in srgb, var(--accent) ${55 * share(entry)}%, transparent)`;
  });
  return element("div", { className: "scrolling" }, made);
}

function painted(rows, share) {
  const [width, height] = [rows[0][1].length, rows.length];
  const canvas = element("canvas", { width, height, role: "img", ariaLabel: `heat map of ${height} rows and ${width} columns` });
  const image = new ImageData(width, height);
  const colour = cssColour("accent").match(/\w\w/g).map((pair) => parseInt(pair, 16));
  rows.flatMap(([, entries]) => entries).forEach((entry, k) => image.data.set([...colour, 255 * share(entry)], 4 * k));
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
