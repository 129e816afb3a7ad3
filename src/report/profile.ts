import type { ColumnProfile, Histogram, ProfileResult } from "../assertions/profile/result.js";
import { plural } from "../diagnostics/log.js";
import { type Markup, markup } from "./markup.js";
import { lengthText, profileSize } from "./profile-text.js";
import { figureText, percentText } from "./words.js";

const SHOWN_VALUES = 5;

function histogramChart({ of, bins }: Histogram): Markup {
  const most = Math.max(...bins.map(({ count }) => count));
  const bars = bins.map(({ from, to, count }, index) => {
    const height = count === 0 ? 0 : Math.max(2, (100 * count) / most);
    return markup`<rect x="${index + 0.06}" y="${(100 - height).toFixed(1)}" width="0.88" height="${height.toFixed(1)}"><title>${from} to under ${to}: ${plural(count, "row")}</title></rect>`;
  });
  const [first, last] = [bins[0]?.from, bins.at(-1)?.to].map((edge) => edge?.replace(/ 00:00:00$/, ""));
  return markup`<svg class="histogram" role="img" aria-label="Rows by ${of}" viewBox="0 0 ${bins.length} 100" preserveAspectRatio="none">${bars}</svg>
<div class="axis"><span>${first}</span><span>${of === "length" && "length"}</span><span>${last}</span></div>`;
}

function topChart(top: NonNullable<ColumnProfile["topValues"]>): Markup {
  const bars = top.slice(0, SHOWN_VALUES).map(({ value, count }) => {
    const share = ((100 * count) / (top[0]?.count ?? 1)).toFixed(1);
    return markup`<li style="--share:${share}%"><span title="${value}">${value}</span><span>${figureText(count)}</span></li>`;
  });
  return markup`<ul class="top">${bars}</ul>`;
}

function card(column: ColumnProfile): Markup {
  const { name, type, histogram, topValues = [] } = column;
  const figures = Object.entries({
    null: percentText(column.nullPercentage),
    distinct: figureText(column.distinctCount),
    unique: percentText(column.uniquePercentage),
    min: column.min,
    max: column.max,
    mean: figureText(column.mean),
    stddev: figureText(column.stddev),
    length: lengthText(column),
    "not finite": figureText(column.nonFiniteCount || undefined),
  }).filter(([, figure]) => figure);
  const showsTop = topValues.length > 0 && histogram?.of !== "value";
  return markup`<article><h4><span>${name}</span><code class="dim" title="${type}">${type}</code></h4>
<div class="chart">${showsTop ? topChart(topValues) : histogram && histogramChart(histogram)}</div>
<dl>${figures.map(([term, figure]) => markup`<dt>${term}</dt><dd title="${figure}">${figure}</dd>`)}</dl></article>`;
}

export function profileSection(profile: ProfileResult): Markup {
  return markup`<section class="profile"><h3>Profile of ${profile.view} <small>${profileSize(profile)}</small></h3>
<div class="cards">${profile.columns.map(card)}</div></section>`;
}
