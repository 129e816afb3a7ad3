import { type DataType, isIntegral } from "../../data/types.js";
import { csvSplitter } from "../../dialect/documents/csv-cells.js";
import type { ReadingPlan } from "../../dialect/documents/reading.js";
import { fieldsOf } from "../../dialect/expressions/expr.js";
import type { ColumnFunction } from "../registry.js";
import { documentReader, type Outcome, packedDecimal, packedFloating, packedInteger, packedTime } from "./documents.js";

const FLOATING = /^\s*(?:([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)[dDfF]?|[+-]?(?:NaN|Infinity))\s*$|^-?Inf$/;

function packed(cell: string, type: DataType, plan: ReadingPlan): string | undefined {
  if (isIntegral(type)) return packedInteger(cell, type);
  switch (type.kind) {
    case "string":
      return cell;
    case "binary":
      return Buffer.from(cell).toString("base64");
    case "boolean":
      return /^(true|false)$/i.test(cell) ? cell.toLowerCase() : undefined;
    case "float":
    case "double": {
      const match = FLOATING.exec(cell);
      return match ? packedFloating(Number(match[1] ?? cell.replace(/Inf$/, "Infinity")), type) : undefined;
    }
    case "decimal":
      return packedDecimal(cell, type);
    default:
      return packedTime(cell, type, plan);
  }
}

function csvReader(plan: ReadingPlan): (text: string) => Outcome {
  const split = csvSplitter(plan.options);
  const columns = [...fieldsOf(plan.type).entries()].filter(([place]) => place !== plan.corrupt);
  return (text) => {
    const cells = text === "" ? [] : split(text);
    const members = columns.map(([place, { type }], index) => {
      const cell = cells[index] ?? null;
      return [
        place,
        cell === null || cell === (plan.options.nullvalue ?? "") ? null : packed(cell, type, plan),
      ] as const;
    });
    return {
      value: Object.fromEntries(members.map(([place, value]) => [place, value ?? null])),
      malformed: (text !== "" && cells.length !== columns.length) || members.some(([, value]) => value === undefined),
    };
  };
}

export const functions: Record<string, ColumnFunction> = { firn_from_csv: documentReader("CSV", csvReader) };
