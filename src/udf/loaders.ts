export type Loaders<F> = Record<string, () => Promise<F>>;

/** A loader for each of the blank-separated `names`, which a module defines with `firn_` before them. */
export function from<F>(load: () => Promise<{ functions: Record<string, F> }>, names: string): Loaders<F> {
  const loader = (name: string) => async (): Promise<F> => {
    const found = (await load()).functions[name];
    if (!found) throw new Error(`${name} is listed, but not defined`);
    return found;
  };
  return Object.fromEntries(names.split(" ").map((name) => [`firn_${name}`, loader(`firn_${name}`)]));
}
