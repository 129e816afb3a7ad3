/** `npm run test:full` and `npm run record:spark` leave nothing out. */
export const IS_FULL = Boolean(process.env.FIRN_FULL || process.env.FIRN_RECORD);

/** For long lists that CI has no time to go through: the first item, and each `every`-th after it. */
export function sampled<T>(items: T[], every: number) {
  return IS_FULL ? items : items.filter((_, index) => index % every === 0);
}
