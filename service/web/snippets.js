// A request as code that sends it. A key is read from the environment, never written out.

import { storedKey } from "./api.js";

const serviceUrl = () => new URL(".", location.href).href.replace(/\/$/, "");
const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function asCurl(request) {
  const key = storedKey() ? ` -H "Authorization: Bearer $TRUSTSOLVE_API_KEY"` : "";
  const body = shellQuoted(JSON.stringify(request, null, 2));
  return `curl -s ${shellQuoted(`${serviceUrl()}/solve?wait=60`)}${key} -H 'Content-Type: application/json' -d ${body}\n`;
}

export function asPython(request) {
  const [imports, key] = storedKey() ? ["import os\n\n", ', os.environ["TRUSTSOLVE_API_KEY"]'] : ["", ""];
  const fields = Object.entries(request).map(([name, value]) => `    "${name}": ${literal(value)},\n`);
  return (
    `${imports}from trustsolve_client import Client\n\n` +
    `result = Client(${literal(serviceUrl())}${key}).solve({\n${fields.join("")}})\n` +
    "print(result.outcome, result.objective, result.variables)\n"
  );
}

function literal(value) {
  if (value === null || typeof value === "boolean") return { null: "None", true: "True", false: "False" }[value];
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value).map(([name, entry]) => `${literal(name)}: ${literal(entry)}`).join(", ")}}`;
}
