// What a dropped, opened or pasted text is: a request or a table.

/** UTF-8 or -16, or else Windows-1252, as spreadsheets write it. */
export async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3) throw new Error("Save the workbook's sheet as CSV, and open that.");
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

export const looksLikeARequest = (text) => /(^|[{,\n])\s*"?(variables|fit)"?\s*:/.test(text);

/** YAML keeps every value as text, as the terminal does, so that `no` stays a name. */
export async function requestIn(text) {
  try {
    return JSON.parse(text);
  } catch {
    const { load, FAILSAFE_SCHEMA } = await import("./vendor/js-yaml-5.6.1.js");
    return load(text, { schema: FAILSAFE_SCHEMA });
  }
}
