import { usesPercent } from "../assertions/checker.js";
import { draftAssertions } from "../assertions/profile/draft.js";
import { profileView } from "../assertions/profile/profile.js";
import type { ProfileResult } from "../assertions/profile/result.js";
import { formatOf } from "../depots/format.js";
import { located } from "../diagnostics/errors.js";
import { redactAll } from "../diagnostics/secrets.js";
import { fileText } from "../diagnostics/source-text.js";
import { namesInExpression } from "../dialect/index.js";
import { optionsFrom } from "../plan/options.js";
import type { CommonOptions } from "./project.js";
import { openSession } from "./session.js";

export interface ProfileOptions extends CommonOptions {
  /** Spark SQL conditions. Only rows that meet them all are profiled. */
  readonly filters?: readonly string[];
  /** As on an input. */
  readonly format?: string;
  readonly options?: Readonly<Record<string, string>>;
}

export interface DatasetProfile extends ProfileResult {
  /** YAML for a manifest: assertions that this data passes. */
  readonly draft: string;
}

/**
 * Statistics of a table, a file or a folder.
 * @throws FirnError
 */
export function profile(address: string, options: ProfileOptions = {}): Promise<DatasetProfile> {
  return located(undefined, async () => {
    const filters = (options.filters ?? []).map((filter) => fileText(filter, "<filter>"));
    for (const filter of filters) namesInExpression(filter);
    const { session, setup, settings } = await openSession(options);
    try {
      const place = setup.depots.resolve({ kind: "text", text: address });
      const format = formatOf(place, options.format?.toLowerCase());
      const view = await session.read({ place, format, options: optionsFrom(options.options ?? {}) });
      const { timeZone } = settings;
      const found = await profileView(session, { name: "source", view, scope: new Map(), filters, timeZone });
      const draft = await draftAssertions(found, view.columns, usesPercent(setup.conf([])));
      return redactAll({ ...found, view: place.label, draft });
    } finally {
      await session.close();
    }
  });
}
