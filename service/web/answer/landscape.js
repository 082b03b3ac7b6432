// For two variables: the objective's contours, the feasible region and the path of each run.

import { call, jobPath, send } from "../api.js";
import { byId, cssColour, element } from "../dom.js";
import { rangeOf } from "../numbers.js";
import { axis, dots, figure, line } from "./charts.js";

const LEVELS = 14;
const MARGIN = 0.3;
const SIZE = 600;

const pointsOf = (rows) => rows.map((row) => row.point).filter((point) => point?.length === 2 && !point.includes(null));

/** Fetches the grid around the iterates; null if the problem has no such picture. */
export async function survey(runs) {
  const points = runs.flatMap(({ rows }) =>
    pointsOf(rows.filter((row) => row.attempt === 1 || row === rows.at(-1) || row.start)),
  );
  if (!points.length) return null;
  const ranges = [0, 1].map((axis) => rangeOf(points.map((point) => point[axis])));
  const spans = ranges.map(([low, high]) => high - low);
  const [[left, right], [bottom, top]] = ranges.map(([low, high], axis) => {
    const margin = MARGIN * Math.max(spans[axis], 0.5 * Math.abs(high), Math.min(1, spans[1 - axis])) || 1;
    return [low - margin, high + margin];
  });
  const view = { left, right, bottom, top };
  try {
    const request = await (await send("GET", `${jobPath(runs[0].job.id)}/problem`)).text();
    return { view, ...(await call("POST", `landscape?${new URLSearchParams(view)}`, request)) };
  } catch (refusal) {
    if ([422, 503].includes(refusal.status)) return null;
    throw refusal;
  }
}

export function drawLandscape(landscape, runs) {
  byId("landscape").hidden = !landscape;
  if (!landscape) return;
  const { view, axes, boundaries } = landscape;
  landscape.backdrop ??= backdrop(landscape);
  const columns = (points) => [0, 1].map((k) => points.map((point) => point[k]));
  const datasets = runs.flatMap(({ rows, colour, job: { method } }) => {
    const path = pointsOf(rows.filter((row) => !row.start && !row.nodes));
    const ends = [
      ...pointsOf(rows.filter((row) => !row.start)).slice(-1),
      ...pointsOf(rows.filter((row) => row.start)),
    ];
    return [
      {
        ...dots(...columns(ends), colour, method),
        order: -1,
        pointRadius: 6,
        borderWidth: 1,
        borderColor: cssColour("panel"),
      },
      line(...columns(path), colour, method),
    ];
  });
  const scales = {
    x: axis(axes[0], { min: view.left, max: view.right, grid: { drawOnChartArea: false } }),
    y: axis(axes[1], { min: view.bottom, max: view.top, grid: { drawOnChartArea: false } }),
  };
  const beforeDraw = ({ ctx, chartArea: { left, top, width, height } }) =>
    ctx.drawImage(landscape.backdrop, left, top, width, height);
  const caption = `Contours and the path to the large dot.${boundaries.some(({ lower, upper }) => lower !== upper) ? " Hatched is infeasible." : ""}`;
  byId("landscape").replaceChildren(
    figure(
      caption,
      {
        type: "scatter",
        data: { datasets },
        options: { scales, plugins: { legend: { display: false } } },
        plugins: [{ beforeDraw }],
      },
      "square",
    ),
  );
}

/** The grid, interpolated to one value for each pixel; NaN where it has none. */
function enlarged(grid) {
  const values = new Float64Array(SIZE * SIZE);
  const step = (grid.length - 1) / SIZE;
  const between = (a, b, share) => (a ?? NaN) * (1 - share) + (b ?? NaN) * share;
  for (let row = 0; row < SIZE; row++) {
    const v = (SIZE - row - 0.5) * step,
      below = grid[Math.floor(v)],
      above = grid[Math.floor(v) + 1];
    for (let column = 0; column < SIZE; column++) {
      const u = (column + 0.5) * step,
        k = Math.floor(u);
      values[row * SIZE + column] = between(
        between(below[k], below[k + 1], u - k),
        between(above[k], above[k + 1], u - k),
        v % 1,
      );
    }
  }
  return values;
}

function backdrop({ objective, boundaries }) {
  // Levels at quantiles show a narrow valley as clearly as its walls.
  const sorted = objective
    .flat()
    .filter((value) => value !== null)
    .sort((a, b) => a - b);
  const levels = Array.from(
    { length: LEVELS },
    (_, k) => sorted[Math.floor(sorted.length * ((k + 1) / (LEVELS + 1)) ** 1.5)],
  );
  const bands = enlarged(objective).map((value) => levels.findLastIndex((level) => value > level) + 1 + 0 * value);
  const sides = boundaries.map(({ values, lower, upper }) => ({
    isEquation: lower === upper,
    side: enlarged(values).map((value) => (value > (upper ?? Infinity)) - (value < (lower ?? -Infinity))),
  }));
  const [valley, peak, contour, forbidden, text] = ["valley", "peak", "contour", "forbidden", "text"].map((name) =>
    cssColour(name)
      .match(/\w\w/g)
      .map((pair) => parseInt(pair, 16)),
  );
  const changesAt = (values, at, width) =>
    (at % SIZE < SIZE - width && Math.abs(values[at] - values[at + width]) > 0) ||
    Math.abs(values[at] - values[at + width * SIZE]) > 0;

  const image = new ImageData(SIZE, SIZE);
  image.data.fill(255);
  const tint = (at, colour, share) => {
    for (let k = 0; k < 3; k++) image.data[4 * at + k] += share * (colour[k] - image.data[4 * at + k]);
  };
  bands.forEach((band, at) => {
    tint(at, valley, 1);
    tint(at, peak, (band || 0) / LEVELS);
    if (changesAt(bands, at, 2)) tint(at, contour, 0.5);
    const isForbidden = Number.isNaN(band) || sides.some(({ isEquation, side }) => !isEquation && side[at]);
    if (isForbidden) {
      tint(at, valley, 0.65);
      tint(at, forbidden, ((at % SIZE) + Math.floor(at / SIZE)) % 20 < 3 ? 0.4 : 0.1);
    }
    if (sides.some(({ side }) => changesAt(side, at, 3))) tint(at, text, 0.85);
  });
  const canvas = element("canvas", { width: SIZE, height: SIZE });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
