import { csvSplitter } from "../../dialect/documents/csv-cells.js";
import type { ReadingPlan } from "../../dialect/documents/reading.js";
import { fieldsOf } from "../../dialect/expressions/expr.js";
import type { ColumnFunction } from "../registry.js";
import { documentReader, type Outcome, packedCell } from "./documents.js";

function csvReader(plan: ReadingPlan): (text: string) => Outcome {
  const split = csvSplitter(plan.options);
  const columns = [...fieldsOf(plan.type).entries()].filter(([place]) => place !== plan.corrupt);
  return (text) => {
    const cells = text === "" ? [] : split(text);
    const members = columns.map(([place, { type }], index) => {
      const cell = cells[index] ?? null;
      return [
        place,
        cell === null || cell === (plan.options.nullvalue ?? "") ? null : packedCell(cell, type, plan),
      ] as const;
    });
    return {
      value: Object.fromEntries(members.map(([place, value]) => [place, value ?? null])),
      malformed: (text !== "" && cells.length !== columns.length) || members.some(([, value]) => value === undefined),
    };
  };
}

export const functions: Record<string, ColumnFunction> = { firn_from_csv: documentReader("CSV", csvReader) };
