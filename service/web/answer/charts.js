// Figures, drawn by Chart.js on a canvas, where no text can become markup.

import { cssColour, element } from "../dom.js";
import { formatFor, formatted, rangeOf } from "../numbers.js";

const MOST_POINTS = 2000;
const FEW_POINTS = 30;
const CROWDED = 200;

/** `settings` are those of Chart.js. The figure may join the page later. */
export function figure(caption, settings, className = "") {
  const canvas = element("canvas", { role: "img", ariaLabel: caption });
  const frame = element("div", { className: "frame" }, canvas);
  Object.assign(Chart.defaults, {
    animation: false,
    maintainAspectRatio: false,
    color: cssColour("muted"),
    borderColor: cssColour("line"),
  });
  queueMicrotask(() => {
    for (const chart of Object.values(Chart.instances)) if (!chart.canvas.isConnected) chart.destroy();
    if (canvas.isConnected) new Chart(canvas, settings);
  });
  return element("figure", { className }, element("figcaption", {}, caption), frame);
}

export function axis(title, more = {}) {
  const callback = (value, _, all) =>
    formatFor(
      all.map((tick) => tick.value),
      5,
    )(value);
  const ticks = { maxTicksLimit: 6, maxRotation: 0, includeBounds: false, callback };
  return { type: "linear", title: { display: Boolean(title), text: title }, ticks, ...more };
}

const pairs = (xs, ys) => xs.map((x, k) => ({ x, y: ys[k] }));
const coloured = (colour, opacity = "") => ({
  borderColor: cssColour(colour) + opacity,
  backgroundColor: cssColour(colour) + opacity,
});

/** They lie beneath the lines, and a crowd of them is faint. */
export function dots(xs, ys, colour, label) {
  const isCrowded = xs.length > CROWDED;
  return {
    label,
    data: pairs(xs, ys),
    order: 1,
    borderWidth: 0,
    pointRadius: isCrowded ? 2 : 3.5,
    ...coloured(colour, isCrowded ? "88" : ""),
  };
}

export function line(xs, ys, colour, label) {
  const data = thinned(pairs(xs, ys));
  return {
    label,
    data,
    count: xs.length,
    showLine: true,
    borderWidth: 2,
    pointRadius: xs.length > FEW_POINTS ? 0 : 2.5,
    ...coloured(colour),
  };
}

/** Two datasets, with the area between them filled. */
export function band(xs, ys, widths, colour, label) {
  const edge = (sign) =>
    pairs(
      xs,
      ys.map((y, k) => (y === null || widths[k] === null ? null : y + sign * widths[k])),
    );
  const style = { isAside: true, order: 2, showLine: true, borderWidth: 0, pointRadius: 0, ...coloured(colour, "44") };
  return [
    { ...style, data: edge(-1), label, fill: "+1" },
    { ...style, data: edge(1) },
  ];
}

export function errorBars(xs, ys, widths, colour) {
  const data = xs.flatMap((x, k) => [
    { x, y: ys[k] - widths[k] },
    { x, y: ys[k] + widths[k] },
    { x, y: null },
  ]);
  return { isAside: true, data, order: 1, showLine: true, borderWidth: 1, pointRadius: 0, ...coloured(colour) };
}

/** Of a long line, the lowest and the highest point of each stretch, so that no spike is lost. */
function thinned(points) {
  if (points.length <= MOST_POINTS) return points;
  const stride = Math.ceil((2 * points.length) / MOST_POINTS);
  return Array.from({ length: Math.ceil(points.length / stride) }, (_, k) => {
    const stretch = points.slice(k * stride, (k + 1) * stride);
    const ends = rangeOf(stretch.map(({ y }) => y));
    return stretch.filter((point) => ends.some((y) => stretch.find((each) => each.y === y) === point));
  }).flat();
}

/** A dataset's `count` is that of all its points. If it has fewer, the caption says so. */
export function plot(caption, datasets, x, y, { className, hasLegend = false } = {}) {
  const label = ({ dataset, raw }) => `${dataset.label ?? caption}: ${formatted(raw.y, 10)} at ${formatted(raw.x, 12)}`;
  const tooltip = { callbacks: { label }, filter: ({ dataset }) => !dataset.isAside };
  const legend = {
    display: hasLegend,
    onClick: null,
    labels: { boxWidth: 10, boxHeight: 10, filter: ({ text }) => Boolean(text) },
  };
  const options = {
    scales: { x, y },
    interaction: { mode: "nearest", intersect: false },
    plugins: { tooltip, legend },
  };
  const count = datasets.find((each) => each.count > each.data.length)?.count;
  const note = count
    ? `. Of ${count.toLocaleString("en")} points, the lowest and highest of each stretch are drawn.`
    : "";
  return figure(caption + note, { type: "scatter", data: { datasets }, options }, className);
}

export function bars(caption, labels, values) {
  const data = { labels, datasets: [{ data: values, maxBarThickness: 22, ...coloured("accent") }] };
  const scales = { x: axis(""), y: { grid: { display: false }, ticks: { autoSkip: false } } };
  const plugins = { tooltip: { callbacks: { label: ({ raw }) => formatted(raw, 10) } }, legend: { display: false } };
  const made = figure(caption, { type: "bar", data, options: { indexAxis: "y", scales, plugins } });
  made.lastElementChild.style.height = `${3 + 1.5 * labels.length}rem`;
  return made;
}
