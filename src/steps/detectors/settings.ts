import { z } from "zod";

const whole = (otherwise: number, least: number, most: number, description: string): z.ZodDefault<z.ZodNumber> =>
  z.int().min(least).max(most).default(otherwise).describe(description);
const real = (otherwise: number, least: number, most: number, description: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(least).max(most).default(otherwise).describe(description);

/** Keeps microseconds exact in a double. */
const LONGEST = 2 ** 31 - 1;

export const seconds = (otherwise: number, description: string): z.ZodDefault<z.ZodNumber> =>
  whole(otherwise, 0, LONGEST, description);

const PURGE = "A stream that is silent for more seconds starts anew";
const purgeOrNever = seconds(60, `${PURGE}; 0 for never.`);
const maxHistory = (otherwise: number, least: number, most: number): z.ZodDefault<z.ZodNumber> =>
  whole(otherwise, least, most, "How many measurements are remembered.");

const ordering = {
  useFlinkTimeWindow: z.boolean().default(true).describe("False takes measurements as they arrive, late ones too."),
};

/** The settings of each detector, under streamevmon's names. */
export const detectorSettings = {
  baseline: z.object({
    maxHistory: maxHistory(50, 1, 300),
    percentile: real(0.1, 0, 1, "The fraction of them that lie below the baseline."),
    threshold: real(25, 0, 100, "The severity that a jump must exceed."),
    inactivityPurgeTime: seconds(600, `${PURGE}.`),
    ...ordering,
  }),
  changepoint: z
    .object({
      maxHistory: whole(60, 1, 600, "How many possible starts of the present level are weighed."),
      triggerCount: whole(40, 1, 600, "How many anomalous measurements in a row must be exceeded."),
      ignoreOutlierNormalCount: whole(1, 0, 600, "After more normal measurements, the anomalies were outliers."),
      severityThreshold: whole(30, 0, 100, "The severity that a change must exceed."),
      minimumEventInterval: whole(10, 0, 600, "The seconds that must pass between a stream's events."),
      inactivityPurgeTime: purgeOrNever,
      ...ordering,
    })
    .refine((given) => given.triggerCount < given.maxHistory, "triggerCount must be less than maxHistory")
    .refine(
      ({ minimumEventInterval, inactivityPurgeTime }) => minimumEventInterval < (inactivityPurgeTime || LONGEST),
      "minimumEventInterval must be less than inactivityPurgeTime",
    ),
  distdiff: z
    .object({
      recentsCount: whole(20, 0, 600, "The size of each of the two samples."),
      minimumChange: real(1.05, 1, 10, "The least factor between their sums."),
      zThreshold: real(5, 0, 50, "The least score of their difference."),
      dropExtremeN: whole(2, 0, 300, "How many values are dropped from each end of each sample."),
      inactivityPurgeTime: seconds(1200, `${PURGE}. Only without \`useFlinkTimeWindow\`.`),
      useFlinkTimeWindow: z.boolean().default(true).describe("Sorts the samples by time, and never purges."),
      windowSlide: whole(1, 1, LONGEST, "With `useFlinkTimeWindow`: compares after every so many measurements."),
    })
    .refine(
      ({ dropExtremeN, recentsCount }) => dropExtremeN < Math.floor(recentsCount / 2) - 1,
      "dropExtremeN must be less than recentsCount / 2 - 1",
    ),
  loss: z.object({
    maxHistory: maxHistory(30, 1, LONGEST),
    lossCount: whole(10, 0, LONGEST, "How many of them must be lossy; 0 turns this test off."),
    consecutiveCount: whole(5, 0, LONGEST, "How many in a row must be lossy; 0 turns this test off."),
    ...ordering,
  }),
  mode: z
    .object({
      maxHistory: maxHistory(30, 5, 600),
      minFrequency: whole(6, 1, 600, "How often a mode must occur."),
      minProminence: whole(3, 1, 600, "How much more often than the runner-up."),
      threshold: real(7.5, 0, 100, "The least difference between two modes."),
      inactivityPurgeTime: purgeOrNever,
      ...ordering,
    })
    .refine(
      (given) => Math.max(given.minFrequency, given.minProminence) < given.maxHistory,
      "minFrequency and minProminence must be less than maxHistory",
    ),
  spike: z.object({
    lag: whole(50, 0, 600, "How many values the mean and the deviation are taken from."),
    threshold: z
      .number()
      .max(1000)
      .refine((given) => given > 0, "use more than 0")
      .default(50)
      .describe("How many deviations from the mean must be exceeded."),
    influence: real(0.01, 0, 1, "The weight with which a spike enters the history."),
    inactivityPurgeTime: purgeOrNever,
    ...ordering,
  }),
};

export type DetectorType = keyof typeof detectorSettings;

const atLeastZero = (description: string): z.ZodNumber => z.int().min(0).max(LONGEST).describe(description);

export const floodRule = z.object({
  interval: atLeastZero("The seconds over which a stream's events are counted."),
  count: atLeastZero("More events than this trip the rule."),
  cooldown: atLeastZero("The quiet seconds after which events pass again."),
  severity: z.int().min(0).max(100).describe("Of the summary event."),
});

export const groupingSettings = z.object({
  maximumEventInterval: seconds(10, "A group closes this many seconds after its latest onset."),
  maximumGroupDuration: seconds(7200, "Or this many after its earliest."),
});
