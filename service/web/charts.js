// Figures, drawn by Chart.js on a canvas, where no text can become markup.

import { cssColour, element, formatted } from "./dom.js";

const MOST_POINTS = 1500;
const FEW_POINTS = 30;

/** `settings` are those of Chart.js. The figure may join the page later. */
export function figure(caption, settings, className = "") {
  const canvas = element("canvas", { role: "img", ariaLabel: caption });
  const frame = element("div", { className: "frame" }, canvas);
  Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, color: cssColour("muted"), borderColor: cssColour("line") });
  Chart.defaults.plugins.legend.display = false;
  queueMicrotask(() => {
    for (const chart of Object.values(Chart.instances)) if (!chart.canvas.isConnected) chart.destroy();
    if (canvas.isConnected) new Chart(canvas, settings);
  });
  return element("figure", { className }, element("figcaption", {}, caption), frame);
}

export function axis(title, more = {}) {
  const ticks = { maxTicksLimit: 6, maxRotation: 0, includeBounds: false, callback: (value) => formatted(value, 6) };
  return { type: "linear", title: { display: Boolean(title), text: title }, ticks, ...more };
}

const pairs = (xs, ys) => xs.map((x, k) => ({ x, y: ys[k] }));
const coloured = (colour) => ({ borderColor: cssColour(colour), backgroundColor: cssColour(colour) });

export const dots = (xs, ys, colour, label) => ({ label, data: pairs(xs, ys), pointRadius: xs.length > 200 ? 1.5 : 3.5, ...coloured(colour) });

export function line(xs, ys, colour, label) {
  return { label, data: thinned(pairs(xs, ys)), showLine: true, borderWidth: 2, pointRadius: xs.length > FEW_POINTS ? 0 : 2.5, ...coloured(colour) };
}

/** Of a long line, the lowest and the highest point of each stretch, so that no spike is lost. */
function thinned(points) {
  const stride = Math.ceil(points.length / MOST_POINTS);
  if (stride <= 2) return points;
  return Array.from({ length: Math.ceil(points.length / stride) }, (_, k) => {
    const sorted = points.slice(k * stride, (k + 1) * stride).sort((a, b) => a.y - b.y);
    return [sorted[0], sorted.at(-1)].sort((a, b) => a.x - b.x);
  }).flat();
}

export function plot(caption, datasets, x, y, className) {
  const label = ({ dataset, raw }) => `${dataset.label ?? caption}: ${formatted(raw.y)} at ${formatted(raw.x)}`;
  const options = { scales: { x, y }, interaction: { mode: "nearest", intersect: false }, plugins: { tooltip: { callbacks: { label } } } };
  return figure(caption, { type: "scatter", data: { datasets }, options }, className);
}

export function bars(caption, labels, values) {
  const data = { labels, datasets: [{ data: values, maxBarThickness: 22, ...coloured("accent") }] };
  const scales = { x: axis(""), y: { grid: { display: false }, ticks: { autoSkip: false } } };
  const tooltip = { callbacks: { label: ({ raw }) => formatted(raw) } };
  const made = figure(caption, { type: "bar", data, options: { indexAxis: "y", scales, plugins: { tooltip } } });
  made.lastElementChild.style.height = `${3 + 1.5 * labels.length}rem`;
  return made;
}
