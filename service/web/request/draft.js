// The page's one state: the request as YAML text, the files that it names, and the methods to compare.
// A draft is never changed in place, and the one that is replaced can be brought back.

import { tidied } from "./document.js";
import { contentsOf } from "./files.js";
import { keep, kept } from "./storage.js";

const MOST_KEPT = 30;

const signatures = new WeakMap();
const changes = new Set();
const answers = new Set();
let owner = "";
/** `earlier` holds the replaced drafts, and `solved` the drafts of jobs, the latest first. */
let state;

export const currentDraft = () => state.draft;
export const earlierDrafts = () => state.earlier;
export const isUntouchedExample = () => state.isExample;
export const answeredJobs = () => state.solved[0]?.ids ?? [];
export const draftOf = (ids) => state.solved.find((each) => String(each.ids) === String(ids))?.draft;
export const isAnswered = () => state.solved.length > 0 && areAlike(state.draft, state.solved[0].draft);
export const asBody = ({ text, files, compared }) => ({ text, files: contentsOf(files), methods: compared });

/** The listener learns which `editor` made the change, or else the `reason` for it. */
export const onChange = (listener) => changes.add(listener);
/** For when `isAnswered` may have changed. */
export const onAnswered = (listener) => answers.add(listener);

/** What was typed before there was a key goes to the first key that is used. */
export function restoreDrafts(id, firstExample) {
  owner = id;
  const [own, keyless] = [kept(owner), owner && kept("", true)];
  state = own ?? { draft: firstExample, isExample: true, earlier: [], solved: [] };
  if (keyless && !keyless.isExample) replaceDraft(keyless.draft);
  else announce({});
}

export function editDraft(fields, editor) {
  state = { ...state, draft: { ...state.draft, ...fields }, isExample: false };
  announce({ editor });
}

export function replaceDraft(draft, reason, isExample = false) {
  const isSetAside = !areAlike(draft, state.draft) && setAside(reason);
  state = { ...state, draft, isExample };
  announce({ reason: isSetAside ? reason : undefined });
}

/** For a click in an editor that removes what was typed. */
export function editUndoably(fields, editor, reason) {
  state.isExample = false;
  setAside(reason);
  state = { ...state, draft: { ...state.draft, ...fields } };
  announce({ editor, reason });
}

export function noteAnswered(ids, draft) {
  const others = state.solved.filter((each) => String(each.ids) !== String(ids));
  state = { ...state, solved: [{ ids, draft }, ...others].slice(0, MOST_KEPT) };
  save();
}

/** Where room is short, a draft that is a past job goes first. */
function setAside(reason) {
  if (state.isExample) return false;
  const isSolved = state.solved.some(({ draft }) => areAlike(draft, state.draft));
  const others = state.earlier.filter(({ draft }) => !areAlike(draft, state.draft));
  if (others.length >= MOST_KEPT)
    others.splice(
      others.findLastIndex((each) => each.isSolved),
      1,
    );
  state = { ...state, earlier: [{ draft: state.draft, time: Date.now(), reason, isSolved }, ...others] };
  return true;
}

const areAlike = (one, other) => one === other || signature(one) === signature(other);

function signature(draft) {
  if (!signatures.has(draft)) signatures.set(draft, JSON.stringify([draft.files, draft.compared, tidied(draft.text)]));
  return signatures.get(draft);
}

function announce(change) {
  for (const listener of changes) listener(change);
  save();
}

function save() {
  keep(owner, state);
  for (const listener of answers) listener();
}
