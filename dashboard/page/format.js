// Numbers as text. They arrive in N, mm, s and rad, beside a `shown` that gives each system's unit.

import { fraction } from "./angles.js";
import { preferences } from "./preferences.js";

export const NONE = "–";
export const TIME = { label: "Time", shown: { si: ["s", 1], kgf: ["s", 1], tonf: ["s", 1] } };
const DECIMALS = { kN: 2, N: 1, kgf: 0, tonf: 3, mm: 2, microstrain: 0, rad: 5, "%": 1, s: 1, "kgf*m": 1, mrad: 2 };
const FINEST = { kN: 4, kgf: 2, tonf: 5, mm: 3, "%": 2, "kN*m": 4, "kgf*m": 2 };

export const channelOf = (run, name) => run.channels.find((channel) => channel.name === name);
export const sizeOf = (quantity) => quantity.shown[preferences.system][1];

export function prettyUnit(unit) {
  const powers = { 2: "²", 3: "³", 4: "⁴" };
  return unit
    .replace("microstrain", "µε")
    .replaceAll("*", "·")
    .replace(/\^([234])(?![\d.])/g, (_, power) => powers[power]);
}

export const unitOf = (quantity) => prettyUnit(quantity.shown[preferences.system][0]);

export function titled(label, quantity) {
  return unitOf(quantity) ? `${label} [${unitOf(quantity)}]`.trim() : label;
}

const signed = (text) => (Number(text) === 0 ? text.replace("-", "") : text.replace(/^-/, "−"));

/** To four significant digits, but no finer than a rig can measure. */
export function number(value, quantity) {
  if (value == null) return NONE;
  const shown = value / sizeOf(quantity);
  if (Number.isInteger(shown) && Math.abs(shown) < 1e7) return signed(String(shown));
  // A factor that was cut to 2.4 must not pass for one measured to 2.400.
  if (!unitOf(quantity) && Math.abs(shown) < 1e3 && Number(shown.toFixed(2)) === shown) return signed(String(shown));
  const size = Math.abs(shown);
  const finest = FINEST[quantity.shown[preferences.system][0]];
  if (size < 10 ** (3 - finest)) return signed(shown.toFixed(finest));
  if (size >= 1e7 || size < 1e-5) return signed(shown.toExponential(3));
  return signed(size >= 1000 ? shown.toFixed(0) : shown.toPrecision(4));
}

/** With a fixed number of decimals, so that a live value does not jump about. */
export function reading(value, channel) {
  if (value == null) return NONE;
  const size = sizeOf(channel);
  const usual = DECIMALS[channel.shown[preferences.system][0]] ?? 3;
  const reach = channel.range ? Math.max(...channel.range.map(Math.abs)) / size : Infinity;
  const decimals = Math.min(6, Math.max(usual, 4 - Math.ceil(Math.log10(reach * 1.1))));
  return signed((value / size).toFixed(decimals));
}

/** A reading for a large number: an angle is 1/150. */
export const large = (value, channel) =>
  (value != null && unitOf(channel) === "rad" && fraction(value)) || reading(value, channel);

export function withUnit(value, quantity, format = number) {
  return value == null ? NONE : `${format(value, quantity)} ${unitOf(quantity)}`.trim();
}

export function clock(seconds) {
  if (seconds == null) return NONE;
  const whole = Math.round(Math.max(seconds, 0));
  const two = (part) => String(Math.floor(part)).padStart(2, "0");
  const rest = `${two((whole % 3600) / 60)}:${two(whole % 60)}`;
  return whole >= 3600 ? `${Math.floor(whole / 3600)}:${rest}` : rest;
}

/** As it was on the rig's clock. */
export const date = (iso) => iso.slice(0, 16).replace("T", " ");
