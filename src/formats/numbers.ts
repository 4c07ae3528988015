/** Numbers as spreadsheets spell them. A `where` compares only plain digits with a decimal point. */
import { numberIn } from "../registry/model/conditions.ts";
import { RECORD_FIELDS } from "./fields.ts";

const COMMA_DECIMAL = /^[-+]?(\d+|[1-9]\d{0,2}([.\s]\d{3})+),\d+(e[-+]?\d+)?$/i;
const COMMA_THOUSANDS = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
/** One point more would be an IP address. */
const POINT_THOUSANDS = /^[-+]?[1-9]\d{0,2}(\.\d{3}){1,2}$/;
const OTHERWISE_SPELLED = /^[-+]?[1-9]\d{0,2}([\s']\d{3})+(\.\d+)?$|[０-９]/;
/** Under these, `22,80` is two things. */
const LIST_HEADING = /(^|[_-])(ports?|tags|aliases|ids|vlans?)$/;

/** Spells `2,75` as `2.75`, and remarks on what it cannot be sure of. A remark is worded to be counted. */
export function respellNumber(
  cell: string,
  heading: string,
  delimiter: string,
): { text?: string; remark?: string } {
  if (RECORD_FIELDS.includes(heading)) return {};
  const isDecimal = COMMA_DECIMAL.test(cell);
  // Programs that write decimal commas choose another delimiter.
  if (COMMA_THOUSANDS.test(cell) || (isDecimal && (delimiter === "," || LIST_HEADING.test(heading)))) {
    return { remark: "cells that stay text, since their comma may mark decimals, thousands or a list" };
  }
  if (isDecimal) {
    const text = cell.replace(/[.\s]/g, "").replace(",", ".");
    return { text, remark: "numbers with a decimal comma, now spelled with a point" };
  }
  if (delimiter === ";" && POINT_THOUSANDS.test(cell)) {
    return { remark: "numbers whose point may mark thousands, which a where will not take it for" };
  }
  if (OTHERWISE_SPELLED.test(cell) && numberIn(cell.normalize("NFKC").replace(/[\s']/g, "")) !== null) {
    return { remark: "cells that stay text, since their digits are grouped or full-width" };
  }
  return {};
}
