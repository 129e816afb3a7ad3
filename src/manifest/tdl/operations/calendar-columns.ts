import { column, optional, type Parameter } from "../parameters.js";
import type { Column } from "../source.js";

const part = (summary: string): Parameter<Column | undefined> => optional(column(summary));

/** The fields that hold a record's date and time as integers, in the order in which `splitByDate` lists them. */
export const CALENDAR_COLUMNS = {
  "date.column": part("The day of the month."),
  "year.column": part("The year."),
  "dow.column": part("The day of the week, from 1 for Monday."),
  "month.column": part("The month, from 1."),
  "hour.column": part("The hour."),
  "minute.column": part("The minute."),
};
