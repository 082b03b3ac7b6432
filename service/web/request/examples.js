// The examples, each a request file with its tables.

import { call, send } from "../api.js";
import { byId, element } from "../dom.js";
import { guarded } from "../notice.js";
import { replaceDraft } from "./draft.js";
import { attached, base64Of } from "./files.js";

const fetched = (name) => send("GET", `web/examples/${name}`);

/** Returns the draft of the first. */
export async function setUpExamples() {
  const examples = await call("GET", "web/examples/index.json");
  byId("example").append(...examples.map(({ title }, k) => element("option", { value: k }, title)));
  byId("example").onchange = guarded(async ({ target }) => {
    while (target.value) {
      const chosen = target.value;
      const draft = await draftOf(examples[chosen]);
      if (target.value !== chosen) continue;
      replaceDraft(draft, "The example took the place of your draft.", true);
      target.value = "";
    }
  });
  return draftOf(examples[0]);
}

async function draftOf({ file, tables = [], compared = [] }) {
  const contents = await Promise.all(tables.map(async (name) => [name, await base64Of(await fetched(name))]));
  return { text: await (await fetched(file)).text(), files: attached(Object.fromEntries(contents)), compared };
}
