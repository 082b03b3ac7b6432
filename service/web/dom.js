// Building elements. Text only ever becomes a text node; nothing here parses markup.

const MATHML = "http://www.w3.org/1998/Math/MathML";

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (label, onclick, more = {}) => element("button", { type: "button", onclick, ...more }, label);
export const remark = (text) => element("p", { className: "hint" }, text);
export const warning = (text) => element("p", { className: "warning" }, text);

/** From the nested lists of a check. */
export function mathematics([tag, ...children]) {
  const made = document.createElementNS(MATHML, tag);
  made.append(...children.map((child) => (Array.isArray(child) ? mathematics(child) : child)));
  return made;
}

export const tableRow = (cells, tag = "td") => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));

/** It scrolls sideways where it is too wide. */
export function table(titles, rows) {
  const body = element("tbody", {}, ...rows.map((cells) => tableRow(cells)));
  const head = element("thead", {}, tableRow(titles, "th"));
  return element("div", { className: "scrolling" }, element("table", {}, head, body));
}

export const stateLabel = (state) => element("span", { className: `state ${state}` }, state.replace("_", " "));

export const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
