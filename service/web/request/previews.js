// Each table's file and first rows, as the server read them.

import { byId, element, remark, table } from "../dom.js";
import { counted } from "../numbers.js";

export const showPreviews = (tables) => byId("previews").replaceChildren(...tables.map(preview));

function preview({ field, file, sheet, sheets, fault, count, width, names, rows }) {
  const source = [file ?? field, sheet && `sheet ${sheet}`].filter(Boolean).join(", ");
  const caption = (text) => element("figcaption", {}, element("strong", {}, source), text);
  const others =
    sheets.length > 1
      ? remark(`Its sheets are ${sheets.join(", ")}. To choose one, write # and its name behind the file's.`)
      : "";
  if (fault) return element("figure", {}, caption(` cannot be read: ${fault}`), others);
  const shown = count > rows.length || width > names.length ? " It begins so:" : "";
  const cells = rows.map((row) => row.map((value) => (value === null ? "–" : String(value))));
  return element(
    "figure",
    {},
    caption(` has ${counted(count, "row")} and ${counted(width, "column")}.${shown}`),
    table(names, cells),
    others,
  );
}
