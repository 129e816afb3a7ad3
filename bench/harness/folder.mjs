// A table names its files by absolute paths, so it is made once where it is used, and put back after each run.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Fills `folder` unless that was done before. Gives a function that undoes whatever has been written since. */
export async function preparedFolder(folder, prepare) {
  const record = `${folder}.json`;
  const paths = () => readdirSync(folder, { recursive: true });
  if (!existsSync(record) || !existsSync(folder)) {
    for (const path of [record, folder]) rmSync(path, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    // A firn.yaml further up must not count.
    writeFileSync(join(folder, "firn.yaml"), "depots: { lake: ./lake }\n");
    await prepare?.(folder);
    rmSync(join(folder, ".firn"), { recursive: true, force: true });
    const hints = paths().filter((path) => path.endsWith("version-hint.text"));
    const texts = hints.map((path) => [path, readFileSync(join(folder, path), "utf8")]);
    writeFileSync(record, JSON.stringify({ kept: paths(), texts }));
  }
  const { kept, texts } = JSON.parse(readFileSync(record, "utf8"));
  const known = new Set(kept);
  return () => {
    for (const path of paths()) if (!known.has(path)) rmSync(join(folder, path), { recursive: true, force: true });
    for (const [path, text] of texts) writeFileSync(join(folder, path), text);
  };
}
