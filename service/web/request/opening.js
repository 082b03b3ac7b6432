// Files that are dropped or opened, and texts that are pasted: requests and tables.

import { byId } from "../dom.js";
import { reported } from "../notice.js";
import { checked } from "./checking.js";
import { fieldIn, withValue } from "./document.js";
import { currentDraft, editDraft, isAnswered, isUntouchedExample, replaceDraft } from "./draft.js";
import { attached, base64Of } from "./files.js";

const EMPTY = { text: "", files: {}, compared: [] };
const LONGEST_TYPED_TABLE = 20_000;

const isARequest = (text) =>
  /^\s*\{\s*"(variables|fit)"\s*:|^[\s"]*(variables|fit|subject_to|minimize|maximize)"?\s*:|, *"(variables|fit)" *:/m.test(
    text,
  );
const isATable = (text) => /^(.*[\t;, ].*\r?\n){2}/.test(`${text.trim()}\n`);

export function setUpOpening() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  byId("open").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    reported(openFiles([...target.files]));
    target.value = "";
  };
  addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    reported(openFiles([...event.dataTransfer.files]));
  });
  addEventListener("paste", paste);
}

/** In a box, only a whole request or the table of "Data" is more than text. */
function paste(event) {
  const [text, box] = [event.clipboardData.getData("text"), event.target.closest?.("input, textarea")];
  if (box === byId("yaml")) return;
  if (isARequest(text)) useRequest(text, "The pasted request");
  else if (
    isATable(text) &&
    (!box || (box.id === "data" && box.selectionEnd - box.selectionStart === box.value.length))
  ) {
    const isLong = text.length > LONGEST_TYPED_TABLE;
    reported(isLong ? openFiles([new File([text], "pasted.csv")]) : useAsData(text, {}, "The pasted table"));
  } else return;
  event.preventDefault();
}

/** A request comes first, since it may name the others. */
async function openFiles(files) {
  byId("notice").hidden = true;
  const request = files.find(({ name }) => /\.(ya?ml|json)$/i.test(name));
  if (request) useRequest(await textOf(request), request.name);
  const others = files.filter((file) => file !== request);
  for (const file of others) await openFile(file, others.length > 1);
}

/** A file that was opened just before is meant for it. One of a solved problem may only have the same name. */
function useRequest(text, title) {
  const open = isUntouchedExample() || isAnswered() ? [] : Object.entries(currentDraft().files);
  const files = Object.fromEntries(open.filter(([name]) => namedFiles(text).includes(name)));
  replaceDraft({ ...EMPTY, text, files }, `${title} took the place of your draft.`);
}

async function openFile(file, isOneOfSeveral) {
  const [{ name }, own] = [file, attached({ [file.name]: await base64Of(file) })];
  const draft = currentDraft();
  const put = (text) => replaceDraft({ ...draft, text, files: { ...draft.files, ...own } }, `${name} was opened.`);
  if (name.endsWith(".nl"))
    replaceDraft({ ...EMPTY, text: withValue("", ["nl"], name), files: own }, `${name} was opened.`);
  else if (!isUntouchedExample() && namedFiles(draft.text).includes(name)) put(draft.text);
  else if (!isOneOfSeveral) await useAsData(name, own, name);
  else {
    const base = isUntouchedExample() ? "" : draft.text;
    put(withValue(base, ["tables", tableName(name, base)], name));
  }
}

/** Everything else that was typed stays. Without a problem of one's own, a fit begins. */
async function useAsData(data, files, title) {
  const base = isUntouchedExample() ? EMPTY : currentDraft();
  const draft = { ...base, text: withValue(base.text, ["data"], data), files: { ...base.files, ...files } };
  replaceDraft(draft, `${title} is now the data.`);
  if (["fit", "minimize", "maximize", "subject_to", "variables"].some((field) => fieldIn(draft.text, field))) return;
  const model = (await checked()).tables.find(({ field }) => field === "data")?.model;
  if (!model || draft !== currentDraft()) return;
  editDraft({ text: withValue(draft.text, ["fit"], model) });
  byId("objective").select();
}

/** A valid name that the request's tables do not have yet. */
function tableName(file, text) {
  const stem = file
    .replace(/\.\w+$/, "")
    .replace(/[^\p{L}0-9]+/gu, "_")
    .replace(/^(?!\p{L})_?/u, "table_");
  let name = stem;
  for (let k = 2; fieldIn(text, "tables")?.has?.(name); k++) name = `${stem}_${k}`;
  return name;
}

/** Without their folders and sheets. */
function namedFiles(text) {
  const named = fieldIn(text, "tables")?.items?.map(({ value }) => value?.value) ?? [];
  return [fieldIn(text, "data"), ...named].map((path) => String(path).replace(/^.*[/\\]|(?<=\.\w+)#.*$/g, ""));
}

/** UTF-8 or -16, or else Windows-1252. */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
