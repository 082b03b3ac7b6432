// Calls to the service. The key lives only as long as the tab.

export class Refusal extends Error {
  constructor(status, body) {
    super(body.detail);
    Object.assign(this, { status, errors: body.errors ?? [] });
  }
}

export const storedKey = () => sessionStorage.getItem("key");
export const storeKey = (key) => sessionStorage.setItem("key", key);

export async function call(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  if (storedKey()) headers.Authorization = `Bearer ${storedKey()}`;
  const answer = await fetch(path, { method, headers, body: body && JSON.stringify(body) }).catch(() => {
    throw new Refusal(503, { detail: "The service does not answer." });
  });
  const content = await answer.json().catch(() => ({ detail: answer.statusText }));
  if (!answer.ok) throw new Refusal(answer.status, content);
  return content;
}

export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;
