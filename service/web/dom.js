// Building elements. Text only ever becomes a text node; nothing here parses markup.

const MATHML = "http://www.w3.org/1998/Math/MathML";

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** From the nested lists of POST /check. */
export function mathematics([tag, ...children]) {
  const made = document.createElementNS(MATHML, tag);
  made.append(...children.map((child) => (Array.isArray(child) ? mathematics(child) : child)));
  return made;
}

export function table(titles, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const body = element("tbody", {}, ...rows.map((cells) => line("td", cells)));
  return element("table", {}, element("thead", {}, line("th", titles)), body);
}

export function formatted(value, digits = 7) {
  if (value === null || value === undefined) return "–";
  const rounded = Number(value.toPrecision(digits));
  const isExtreme = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 10 ** Math.max(digits, 5));
  return isExtreme ? Number(value.toPrecision(Math.min(digits, 4))).toExponential().replace("+", "") : String(rounded);
}

export const stateLabel = (state) => element("span", { className: `state ${state}` }, state.replace("_", " "));

export const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
