/** Statistics of a dataset. */
export interface ProfileResult {
  /** The input's name, or the address. */
  readonly view: string;
  /** Only rows that meet this were profiled. */
  readonly filter?: string;
  readonly rows: number;
  readonly columns: readonly ColumnProfile[];
}

/** Percentages run from 0 to 100, and divide by the rows. A figure that the type or the data lacks is absent. */
export interface ColumnProfile {
  readonly name: string;
  readonly type: string;
  readonly nullCount: number;
  readonly nullPercentage: number;
  /** Null or blank text. */
  readonly missingCount: number;
  readonly distinctCount: number;
  readonly distinctPercentage: number;
  /** Values that occur once. */
  readonly uniqueCount: number;
  readonly uniquePercentage: number;
  /** NaN and the infinities, which the range, the mean, the deviation and the histogram leave out. */
  readonly nonFiniteCount?: number;
  /** As text, with all its digits. */
  readonly min?: string;
  readonly max?: string;
  readonly mean?: number;
  readonly stddev?: number;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly avgLength?: number;
  /** The commonest first. Values that occur once are listed only where the list then holds all values. */
  readonly topValues?: readonly { readonly value: string; readonly count: number }[];
  readonly histogram?: Histogram;
}

export interface Histogram {
  readonly of: "value" | "length";
  /** Each reaches from `from` up to, and without, `to`. */
  readonly bins: readonly { readonly from: string; readonly to: string; readonly count: number }[];
}

/** Only the counts: what may be kept of a profile without keeping any of the data. */
export function withoutValues(profile: ProfileResult): ProfileResult {
  const columns = profile.columns.map(({ min, max, topValues, histogram, ...figures }) => figures);
  return { ...profile, columns };
}
