// Calls to the service. The key lives only as long as the tab.

import { byId, pause } from "./dom.js";

const RETRY_MS = 1000;
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*":?/g;
const MARK = "\u200b";

export class Refusal extends Error {
  constructor(status, { detail, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

export const storedKey = () => sessionStorage.getItem("key") ?? "";
export const storeKey = (key) => sessionStorage.setItem("key", key);
export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;

/** A body that is text is sent as it is. */
export async function send(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  if (storedKey()) headers.Authorization = `Bearer ${storedKey()}`;
  const text = typeof body === "object" ? JSON.stringify(body) : body;
  const answer = await fetch(path, { method, headers, body: text }).catch(lostConnection);
  const content = await answer.blob().catch(lostConnection);
  if (answer.ok) return content;
  const isOurs = content.type.includes("json");
  if (!isOurs && answer.status >= 502) lostConnection();
  throw new Refusal(answer.status, isOurs ? JSON.parse(await content.text()) : { detail: answer.statusText });
}

/** JavaScript sorts the keys that are whole numbers. A mark, which `labelOf` removes, keeps their order. */
export async function call(method, path, body) {
  const text = await (await send(method, path, body)).text();
  const marked = (string) => (/^"\d+":$/.test(string) ? `"${MARK}${string.slice(1)}` : string);
  return JSON.parse(/"\d+":/.test(text) ? text.replace(STRING, marked) : text);
}

export const labelOf = (key) => key.replace(MARK, "");

/** Asks again for as long as the service is away, since it keeps its jobs. */
export async function patiently(path) {
  for (;;) {
    try {
      return await call("GET", path);
    } catch (error) {
      if (error.status !== 503) throw error;
      await pause(RETRY_MS);
    }
  }
}

function lostConnection() {
  if (byId("offline").hidden) awaitReturn();
  throw Object.assign(new Refusal(503, { detail: "The service does not answer." }), { isOffline: true });
}

async function awaitReturn() {
  byId("offline").hidden = false;
  do await pause(RETRY_MS);
  while (!(await fetch("healthz").catch(() => null))?.ok);
  byId("offline").hidden = true;
  dispatchEvent(new Event("reconnected"));
}
