// Preloaded into the CLI: at each table commit, and at exit, prints what a power cut could take from the folder `lake`.
import { fstatSync, readdirSync, statSync, writeSync } from "node:fs";
import files from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { join, resolve } from "node:path";

const flushedNames = new Set();
const flushedBytes = new Set();
const bytesOf = ({ ino, size }) => `${ino} ${size}`;

function report(draft) {
  const below = readdirSync("lake", { recursive: true }).filter((path) => !/(^|\/)\./.test(path));
  const paths = ["lake", ...below.map((path) => join("lake", path))];
  const hasLooseBytes = (path) => statSync(path).isFile() && !flushedBytes.has(bytesOf(statSync(path)));
  const unflushed = paths.filter((path) => !flushedNames.has(resolve(path)) || hasLooseBytes(path));
  if (draft && hasLooseBytes(draft)) unflushed.push(draft);
  writeSync(1, `${JSON.stringify({ paths, unflushed })}\n`);
}

const { open, link } = files;
files.open = async (path, ...rest) => {
  const handle = await open(path, ...rest);
  const sync = handle.sync.bind(handle);
  handle.sync = async () => {
    const info = fstatSync(handle.fd);
    const names = info.isDirectory() ? readdirSync(path) : [];
    await sync();
    flushedBytes.add(bytesOf(info));
    for (const name of names) flushedNames.add(resolve(path, name));
  };
  return handle;
};
files.link = (draft, path) => {
  if (path.endsWith(".metadata.json")) report(draft);
  return link(draft, path);
};
syncBuiltinESMExports();
process.on("exit", () => report());
