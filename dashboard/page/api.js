// Requests to the server, and who this page is.

import { toast } from "./dom.js";
import { preferences } from "./preferences.js";
import { t } from "./words.js";

// A browser opens six connections to a host. Reading takes at most three, so a stop always finds one.
const MOST_READS = 3;
const waiting = [];
let reading = 0;
// Kept here too, so that nothing done in another tab can take the stop away from this one.
let token = localStorage.token ?? "";

/** `role` is "operator", "viewer", or null without the token that viewing needs. */
export const session = { role: null };

if (!sessionStorage.operator) sessionStorage.operator = crypto.getRandomValues(new Uint32Array(4)).join("-");
export const operator = sessionStorage.operator;

export const runPath = (name, rest = "") => `api/runs/${encodeURIComponent(name)}${rest}`;

async function respond(path, options = {}) {
  const headers = {
    Authorization: `Bearer ${token}`,
    "X-Operator": operator,
    "X-Language": preferences.language,
    ...options.headers,
  };
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Error(t("The dashboard does not answer. If the jack moves, use the emergency stop."));
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => null);
  throw new Error(answer?.detail ?? t("The dashboard failed ({0}).", response.status));
}

async function request(path, options) {
  const response = await respond(path, options);
  return response.status === 204 ? null : response.json().catch(() => null);
}

async function inTurn(call) {
  if (reading >= MOST_READS) await new Promise((resolve) => waiting.push(resolve));
  else reading += 1;
  try {
    return await call();
  } finally {
    if (waiting.length) waiting.shift()();
    else reading -= 1;
  }
}

export const get = (path, signal) => inTurn(() => request(path, { signal }));
export const getFile = (path, signal) => inTurn(async () => (await respond(path, { signal })).blob());

export function post(path, data) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(data) });
}

export const ask = (path, data) => inTurn(() => post(path, data));
export const upload = (path, file) => inTurn(() => request(path, { method: "POST", body: file }));

/** Whether the request was accepted. A refusal is shown. */
export async function attempt(call) {
  try {
    await call;
    return true;
  } catch (error) {
    toast(error.message);
    return false;
  }
}

const sessionOf = (token) =>
  request("api/session", { method: "POST", headers: { Authorization: `Bearer ${token}` } });

/** Learn the role. A `link` or token replaces the known one, unless that allows more. */
export async function signIn(link = location.hash.startsWith("#token=") && location.hash) {
  // Others could read the token in the address.
  if (link) history.replaceState(null, "", location.pathname);
  let answer = await sessionOf(token);
  if (link && answer.role !== "operator") {
    const offered = link.replace(/^.*#token=/, "").replace(/[^!-~]/g, "");
    const other = await sessionOf(offered);
    if (other.role) [answer, token, localStorage.token] = [other, offered, offered];
  }
  Object.assign(session, answer);
}
