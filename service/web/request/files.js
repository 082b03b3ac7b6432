// The contents of the files that drafts name, in base64. A draft holds only their ids.

const contents = new Map();

const mapped = (files, change) => Object.fromEntries(Object.entries(files).map(([name, each]) => [name, change(each)]));

/** From names and contents to names and ids. */
export const attached = (files) => mapped(files, idOf);
export const areAtHand = (files) => Object.values(files).every((id) => contents.has(id));
export const contentsOf = (files) => mapped(files, (id) => contents.get(id));
export const contentsByIds = (ids) => [...contents].filter(([id]) => ids.includes(id));

export function restoreContents(pairs) {
  for (const [id, content] of pairs) contents.set(id, content);
}

function idOf(content) {
  const id = [...contents].find(([, known]) => known === content)?.[0] ?? Math.random().toString(36).slice(2);
  contents.set(id, content);
  return id;
}

export function base64Of(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`${blob.name} cannot be read.`));
    reader.readAsDataURL(blob);
  });
}
