import { append, type Detector } from "./detector.js";

export interface LossSettings {
  readonly maxHistory: number;
  readonly lossCount: number;
  readonly consecutiveCount: number;
}

interface State {
  /** For each recent measurement, its time if it was lossy. */
  readonly history: (number | null)[];
}

const lossesIn = (history: State["history"]): number[] => history.filter((time) => time !== null);

/** Lossy measurements in a row, or many among the recent ones. */
export function loss({ maxHistory, lossCount, consecutiveCount }: LossSettings): Detector<State> {
  const percent = (count: number): number => Math.trunc((100 * count) / maxHistory);
  return {
    purgeAfter: Number.MAX_VALUE,
    start: () => ({ history: [] }),
    step({ history }, time, _, isLossy, report) {
      const before = isLossy ? lossesIn(history).length : 0;
      append(history, isLossy ? time : null, maxHistory);
      if (!isLossy) return;
      const losses = lossesIn(history);
      const run = history.length - 1 - history.lastIndexOf(null);
      if (consecutiveCount > 0 && run >= consecutiveCount) {
        report({
          severity: percent(run),
          description: `Lost ${run} in a row`,
          onset: losses.at(-run),
          tags: [["type", "consecutive_loss"]],
        });
      }
      if (lossCount > 0 && losses.length >= lossCount && losses.length > before) {
        report({
          severity: percent(losses.length),
          description: `Lost ${losses.length} of the last ${history.length}`,
          onset: losses[0],
          tags: [["type", "loss_ratio"]],
        });
      }
    },
  };
}
