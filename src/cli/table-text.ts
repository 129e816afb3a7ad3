import type { FileSummary, RefChange, RefSummary, SnapshotSummary, TableDescription } from "../api/table.js";
import { printable, textTable } from "../data/text-table.js";
import { plural } from "../diagnostics/log.js";
import { indented } from "../report/words.js";
import { sizeText } from "./run-summary.js";

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000, ms: 1 });

function ageText(ms: number | undefined): string {
  const [unit, size] = UNITS.find(([, size]) => ms !== undefined && ms % size === 0) ?? [];
  return ms && size ? `${ms / size}${unit}` : "";
}

export function refsText(refs: readonly RefSummary[]): string {
  return textTable(
    ["name", "type", "snapshot", "retain", "min snapshots", "max snapshot age"],
    refs.map((ref) => [
      ref.name,
      ref.type,
      ref.snapshotId,
      ageText(ref.maxRefAgeMs),
      String(ref.minSnapshotsToKeep ?? ""),
      ageText(ref.maxSnapshotAgeMs),
    ]),
  );
}

function contentText({ summary }: SnapshotSummary): string {
  const fact = (key: string, text: (amount: number) => string): string[] =>
    summary[key] === undefined ? [] : [text(Number(summary[key]))];
  const deletes = Number(summary["total-delete-files"] ?? 0);
  return [
    ...fact("total-records", (rows) => plural(rows, "row") + (deletes > 0 ? " before deletes" : "")),
    ...fact("total-data-files", (files) => plural(files, "data file")),
    ...(deletes > 0 ? [plural(deletes, "delete file")] : []),
    ...fact("total-files-size", sizeText),
  ].join(", ");
}

export function descriptionText(table: TableDescription): string {
  const { current, columns } = table;
  const facts = Object.entries({
    location: table.location,
    format: `Iceberg v${table.formatVersion}`,
    holds: current ? contentText(current) : "nothing yet",
    "partitioned by": table.partitionBy.join(", "),
    "sorted by": table.sortBy.join(", "),
    snapshots: `${table.snapshots}${current ? `; the current one is ${current.snapshotId}, of ${current.committedAt}` : ""}`,
  }).flatMap(([label, text]) => (text ? `${label.padEnd(16)}${printable(text)}` : []));
  const properties = Object.entries(table.properties).sort(([a], [b]) => (a < b ? -1 : 1));
  const sections = [
    facts.join("\n"),
    textTable(
      ["column", "type", "description"],
      columns.map(({ name, type, required, doc }) => [name, required ? `${type} not null` : type, doc ?? ""]),
    ),
    ...(table.refs.length > 1 ? [refsText(table.refs)] : []),
    ...(properties.length > 0 ? [textTable(["property", "value"], properties)] : []),
  ];
  return `${printable(table.address)}\n${sections.map((section) => indented(section)).join("\n\n")}`;
}

export function snapshotsText(snapshots: readonly SnapshotSummary[]): string {
  return textTable(
    ["snapshot", "committed", "operation", "rows added", "rows removed", "total rows", "files", "refs"],
    snapshots.map(({ snapshotId, committedAt, operation, summary, refs, isCurrentAncestor }) => [
      snapshotId,
      committedAt,
      operation,
      ...["added-records", "deleted-records", "total-records", "total-data-files"].map((key) => summary[key] ?? ""),
      refs.join(", ") || (isCurrentAncestor ? "" : "(not on main)"),
    ]),
    [false, false, false, true, true, true, true],
  );
}

export function filesText(files: readonly FileSummary[]): string {
  const rows = files.map(({ content, rows, bytes, path }) => [content, String(rows), sizeText(bytes), path]);
  return `${textTable(["content", "rows", "size", "path"], rows, [false, true, true])}\n(${plural(files.length, "file")})`;
}

export function changeText({ address, ref, previousSnapshotId: from, snapshotId: to, dryRun }: RefChange): string {
  const moved = from === to ? `stays at ${to}` : `moved from ${from} to ${to}`;
  const outcome = from === undefined ? `created at ${to}` : to === undefined ? `dropped; it was at ${from}` : moved;
  return printable(`${ref} of ${address}${dryRun ? " (dry run)" : ""}: ${outcome}`);
}
