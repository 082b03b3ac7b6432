// The pictures of an answer: a fit with its curve, a function of time, and an array.

import { formatted } from "../numbers.js";
import { axis, band, bars, dots, errorBars, line, plot } from "./charts.js";
import { valuesOf } from "./entries.js";
import { heatMap } from "./heat-map.js";

const MOST_BARS = 40;
const FEW = 12;
const MOST_ERROR_BARS = 100;

const smooth = (...given) => ({ ...line(...given), pointRadius: 0 });
const times = (factor, errors) => errors.map((error) => (error === null ? null : factor * error));

export function fitPictures(
  { x_name, y_name, x, observed, fitted, count, line: model, errors, sigma, group, reach },
  confidence,
) {
  const across = () => axis(x_name ?? "fitted");
  const residuals = observed.map((value, k) => (fitted[k] === null ? null : value - fitted[k]));
  const measured = (ys, label) => [
    { ...dots(x, ys, "accent", label), count },
    ...(sigma && x.length <= MOST_ERROR_BARS ? [errorBars(x, ys, sigma, "accent")] : []),
  ];
  const spread =
    errors && reach
      ? band(model.x, model.y, times(reach, errors), "series-0", `${formatted(100 * confidence)}% band`)
      : [];
  const within = group === null ? "" : `, in ${group}`;
  const curve = [...measured(observed, "data"), smooth(model.x, model.y, "series-0", "model"), ...spread];
  return [
    plot(`The data and the model${within}`, curve, across(), axis(y_name), { hasLegend: true }),
    plot(
      `Residuals${within}`,
      [...measured(residuals), smooth([model.x[0], model.x.at(-1)], [0, 0], "series-0")],
      across(),
      axis(`${y_name} − model`),
    ),
  ];
}

/** A function against time, with what was measured of it. */
export function coursePicture({ name, group, axis: time, times: grid, strands, entries, reach }) {
  const isArray = strands.length > 1;
  const datasets = strands.flatMap(({ place, values, errors, data }, k) => [
    ...(data ? [{ ...dots(data.x, data.y, isArray ? `series-${k}` : "accent"), count: data.count }] : []),
    smooth(grid, values, `series-${k}`, place ? `${name}[${place}]` : name),
    ...(errors && reach ? band(grid, values, times(reach, errors), `series-${k}`) : []),
  ]);
  const part = entries > strands.length ? `, for ${strands.length} of its ${entries} entries` : "";
  const caption = `${name} against ${time}${group ? `, in ${group}` : ""}${part}`;
  return plot(caption, datasets, axis(time, { min: grid[0], max: grid.at(-1) }), axis(name), { hasLegend: isArray });
}

export function arrayPicture(entries) {
  const { name, place } = entries[0];
  if (place.length > 1) return heatMap(entries);
  const [labels, values] = [entries.map((entry) => entry.place[0]), valuesOf(entries)];
  const onlyCounts = labels.every((label, k) => label === String(k));
  if (labels.length <= (onlyCounts ? FEW : MOST_BARS)) return bars(name, labels, values);
  const across = axis("", { min: 0, max: labels.length - 1 });
  if (!onlyCounts) across.ticks.callback = (k) => labels[k];
  return plot(name, [line([...values.keys()], values, "accent")], across, axis(""));
}
