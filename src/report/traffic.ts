import type { JobResult } from "../runner/result.js";
import { type Markup, markup } from "./markup.js";
import { durationText, figureText } from "./words.js";

function section(title: string, heads: readonly string[], rows: readonly (readonly (string | undefined)[])[]): Markup {
  if (rows.length === 0) return markup``;
  return markup`<section><h3>${title}</h3><div class="scroll"><table>
<thead><tr>${heads.map((head) => markup`<th>${head}</th>`)}</tr></thead>
<tbody>${rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>`)}</tbody></table></div></section>`;
}

/** What a job read, wrote and measured, for one that has no graph to show it. */
export function trafficSections({ inputs, outputs, metrics = {} }: JobResult): Markup {
  const read = inputs.map(({ name, address, format }) => [name, address, format]);
  const written = outputs.map(({ name, address, operation, rows, durationMs }) => [
    name,
    address,
    operation,
    operation === "copy" || operation === "drop" ? "" : figureText(rows),
    durationText(durationMs),
  ]);
  const measured = Object.entries(metrics).map(([name, value]) => [name, String(value)]);
  return markup`${[
    section("Read", ["Step", "From", "Format"], read),
    section("Written", ["Step", "To", "Operation", "Rows", "Time"], written),
    section("Metrics", ["Name", "Value"], measured),
  ]}`;
}
