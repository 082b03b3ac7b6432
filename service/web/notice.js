// Whatever goes wrong is shown, in the service's own words if it has any.

import { byId } from "./dom.js";

/** An event handler. A second click while the action runs, or of a double click, does nothing. */
export function guarded(action, place = "notice") {
  let isBusy = false;
  return async (event) => {
    event?.preventDefault();
    if (isBusy || event?.detail > 1) return;
    isBusy = true;
    byId(place).hidden = true;
    await reported((async () => action(event))(), place);
    isBusy = false;
  };
}

export async function reported(promise, place = "notice") {
  try {
    await promise;
  } catch (error) {
    if (error.status === 401) dispatchEvent(new Event("keyrefused"));
    else if (!error.isOffline) notify(error.message, place);
  }
}

export function notify(text, place = "notice") {
  Object.assign(byId(place), { hidden: false, textContent: text }).scrollIntoView({ block: "nearest" });
}
