// Keeps each key's drafts until the tab is closed. Where room is short, what was typed comes before files.

import { contentsByIds, restoreContents } from "./files.js";

let keptIds = null;
let isKept = true;

addEventListener("beforeunload", (event) => isKept || event.preventDefault());

export function kept(owner, removes = false) {
  const [state, contents] = ["drafts", "files"].map((part) => JSON.parse(sessionStorage.getItem(`${part} ${owner}`)));
  restoreContents(contents ?? []);
  for (const part of removes ? ["drafts", "files"] : []) sessionStorage.removeItem(`${part} ${owner}`);
  return state;
}

export function keep(owner, state) {
  const [drafts, files] = [`drafts ${owner}`, `files ${owner}`];
  if (!stored(drafts, state)) {
    sessionStorage.removeItem(files);
    keptIds = null;
    isKept = stored(drafts, state) || stored(drafts, { ...state, earlier: [], solved: [] });
  } else isKept = true;
  const own = Object.values(state.draft.files);
  const all = [...own, ...[...state.earlier, ...state.solved].flatMap(({ draft }) => Object.values(draft.files))];
  if (String(all) === keptIds) return;
  keptIds = String(all);
  if (!stored(files, contentsByIds(all))) stored(files, contentsByIds(own));
}

function stored(name, value) {
  try {
    sessionStorage.setItem(name, JSON.stringify(value));
    return true;
  } catch {
    sessionStorage.removeItem(name); // an older one would mislead
    return false;
  }
}
