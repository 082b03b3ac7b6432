// The API key. A change of it loads the page anew, so nothing of one key stays under another.

import { call, storedKey, storeKey } from "./api.js";
import { byId } from "./dom.js";
import { guarded, notify } from "./notice.js";

/** The id under which this key's drafts are kept. It is empty without a valid key. */
export async function signIn() {
  const account = await call("GET", "page/account").catch((error) => {
    if (error.status !== 401) throw error;
  });
  byId("sign-out").hidden = !account?.has_key;
  byId("key-form").hidden = Boolean(account && !account.has_key);
  byId("sign-out").onclick = () => change("", true);
  byId("key-form").onsubmit = guarded(() => {
    const key = byId("key").value.trim();
    if (!/^[ -~]+$/.test(key)) throw new Error("A key is one or more characters of ASCII.");
    change(key, Boolean(account));
  });
  addEventListener("keyrefused", askForKey);
  if (!account) askForKey();
  return account?.id ?? "";
}

function askForKey() {
  notify(storedKey() ? "That API key is not valid." : "This service needs an API key.");
  byId("key-form").hidden = false;
  byId("key").focus();
}

/** A link that was opened without a key is still wanted. */
function change(key, forgetsJobs) {
  storeKey(key);
  if (forgetsJobs) history.replaceState(null, "", location.pathname);
  location.reload();
}
