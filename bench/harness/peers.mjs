// The peers are those of the interop tests, and Soda Core in an environment of its own.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createJiti } from "jiti";

const jiti = createJiti(import.meta.url);
export const interopPeer = (name) => jiti.import(`../../test/interop/peers/${name}.ts`);

const interop = await interopPeer("install");
export const { PEERS, PYTHON, jars } = interop;
export const ROOT = join(import.meta.dirname, "../..");
export const SODA_PYTHON = join(PEERS, "soda/bin/python");
export const peerFile = (name) => join(ROOT, "bench/peers", name);

export function installPeers({ soda = false } = {}) {
  interop.default();
  const [list, record] = [peerFile("soda-requirements.txt"), join(PEERS, "soda/installed.txt")];
  const wanted = readFileSync(list, "utf8");
  if (!soda || (existsSync(record) && readFileSync(record, "utf8") === wanted)) return;
  execFileSync("python3", ["-m", "venv", join(PEERS, "soda")], { stdio: "inherit" });
  execFileSync(SODA_PYTHON, ["-m", "pip", "install", "--quiet", "--requirement", list], { stdio: "inherit" });
  writeFileSync(record, wanted);
}

export function pythonVersionOf(environment, distribution) {
  const lib = join(PEERS, environment, "lib");
  const installed = readdirSync(join(lib, readdirSync(lib)[0], "site-packages"));
  return installed.map((name) => new RegExp(`^${distribution}-(.+)\\.dist-info$`).exec(name)?.[1]).find(Boolean);
}
