// The two ways to edit the draft: as a form, and as YAML.

import { byId } from "../dom.js";
import { fieldIn } from "./document.js";
import { currentDraft, editDraft, editUndoably, onChange } from "./draft.js";
import { fillForm, formText, setUpForm } from "./form.js";

let prefersYaml = sessionStorage.getItem("editor") === "yaml";

export const isFormShown = () => !byId("form").hidden;

export function setUpEditor() {
  setUpForm();
  byId("form").addEventListener("input", ({ target }) => {
    const leavesAFit = target.id === "goal" && fieldIn(currentDraft().text, "fit");
    const edit = leavesAFit ? editUndoably : editDraft;
    edit({ text: formText() }, "form", "Only a fit has further models, a sigma, a loss and groups.");
  });
  byId("form").addEventListener("removed", ({ detail }) => editUndoably({ text: formText() }, "form", detail));
  byId("yaml").oninput = () => editDraft({ text: byId("yaml").value }, "yaml");
  byId("as-form").onclick = () => choose("form");
  byId("as-yaml").onclick = () => choose("yaml");
  onChange(({ editor }) => editor || show());
}

function choose(editor) {
  prefersYaml = editor === "yaml";
  sessionStorage.setItem("editor", editor);
  show();
  dispatchEvent(new Event("editorchanged"));
}

function show() {
  const { text } = currentDraft();
  const isForm = !prefersYaml && fillForm(text);
  byId("yaml").value = isForm ? "" : text;
  byId("form").hidden = !isForm;
  byId("text").hidden = isForm;
  byId("only-yaml").hidden = isForm || prefersYaml;
  byId("as-form").ariaPressed = String(isForm);
  byId("as-yaml").ariaPressed = String(!isForm);
  byId(isForm ? "data-part" : "text").append(byId("previews"));
}
