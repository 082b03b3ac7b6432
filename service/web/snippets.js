// The request as code that sends it. A key is read from the environment, never written out.

import { call, storedKey } from "./api.js";
import { byId } from "./dom.js";
import { guarded } from "./notice.js";
import { isSound } from "./request/checking.js";
import { asBody, currentDraft, onChange } from "./request/draft.js";

const IN_PYTHON = { null: "None", true: "True", false: "False", Infinity: 'float("inf")', NaN: 'float("nan")' };
const STRING_OR_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"|null|true|false|Infinity|NaN/g;

const serviceUrl = () => new URL(".", location.href).href.replace(/\/$/, "");
const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function setUpSnippets() {
  byId("copy-curl").onclick = guarded(() => copy(asCurl));
  byId("copy-python").onclick = guarded(() => copy(asPython));
  onChange(() => {
    byId("code").hidden = true;
    byId("snippet").value = "";
  });
}

async function copy(write) {
  const draft = currentDraft();
  if (!(await isSound())) return;
  const [request] = await call("POST", "page/requests", asBody(draft));
  if (draft !== currentDraft()) return;
  byId("code").hidden = false;
  byId("snippet").value = write(request);
  // The clipboard is open only to secure pages; elsewhere the text is left selected.
  const isCopied = await navigator.clipboard?.writeText(write(request)).then(
    () => true,
    () => false,
  );
  if (!isCopied) byId("snippet").select();
  byId("copied").textContent = isCopied ? "This is now on the clipboard." : "Press Ctrl+C to copy.";
}

/** The body comes by standard input, since a table may be too long for an argument. */
function asCurl(request) {
  const key = storedKey() ? ` -H "Authorization: Bearer $TRUSTSOLVE_API_KEY"` : "";
  const url = shellQuoted(`${serviceUrl()}/solve?wait=60`);
  return `curl -s ${url}${key} -H 'Content-Type: application/json' --data-binary @- <<'END'\n${request}\nEND\n`;
}

function asPython(request) {
  const [imports, key] = storedKey() ? ["import os\n\n", ', os.environ["TRUSTSOLVE_API_KEY"]'] : ["", ""];
  return (
    `${imports}from trustsolve_client import Client\n\n` +
    `result = Client(${JSON.stringify(serviceUrl())}${key}).solve(` +
    `${request.replace(STRING_OR_WORD, (word) => IN_PYTHON[word] ?? word)})\n` +
    "print(result.outcome, result.objective, result.variables)\n"
  );
}
