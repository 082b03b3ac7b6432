// Numbers as text, with the digits that matter.

const MOST_DIGITS = 16;
const NONE = "–";

const magnitude = (value) => Math.floor(Math.log10(Math.abs(value)));
const withExponent = (value, decimals) => value.toExponential(decimals).replace("+", "");

/** No digit before the point is rounded away, unless the number is huge. */
export function formatted(value, digits = 8) {
  if (value === null || value === undefined) return NONE;
  if (value === 0) return "0";
  const size = magnitude(value);
  const isExtreme = size < -4 || size >= 12;
  const kept = isExtreme ? digits : Math.max(digits, size + 2);
  const rounded = Number(value.toPrecision(Math.min(kept, MOST_DIGITS)));
  return isExtreme ? withExponent(rounded) : String(rounded);
}

/** To the second digit of the error. */
export function roundedFor(value, error) {
  if (typeof value !== "number" || !error) return formatted(value);
  const last = magnitude(Number(error.toPrecision(2))) - 1;
  const digits = magnitude(value || error) - last + 1;
  if (digits > MOST_DIGITS) return formatted(value, 12);
  if (last > -8 && last <= 0) return value.toFixed(-last).replace(/^-(?=[0.]+$)/, "");
  if (last > 0 && last < 4) return value.toFixed(0);
  return digits > 0 ? withExponent(value, digits - 1) : "0";
}

export const rangeOf = (values) =>
  values
    .filter((value) => typeof value === "number")
    .reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

/** A format that tells these values apart, however close they lie. */
export function formatFor(values, digits = 8) {
  const [low, high] = rangeOf(values);
  const shared = high > low ? magnitude(Math.max(-low, high)) - magnitude(high - low) : 0;
  return (value) => formatted(value, shared < 12 ? Math.max(digits, shared + 4) : digits);
}

/** Such as R², whose distance from 1 is what matters. */
export const nearOne = (value) => formatted(value, value < 1 ? Math.max(4, 1 - magnitude(1 - value)) : 4);

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
