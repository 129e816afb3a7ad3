// Installs the pinned peers into an ignored folder. What is already there is left alone.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

export const PEERS = resolve(process.env.FIRN_PEERS ?? join(import.meta.dirname, "../../../.peers"));
export const PYTHON = join(PEERS, "python/bin/python");
const KAFKA_VERSION = "4.1.2";
const KAFKA = [`org.apache.kafka:kafka_2.13:${KAFKA_VERSION}`, "org.slf4j:slf4j-simple:1.7.36"];
export const KAFKA_JARS = join(PEERS, `kafka-${KAFKA_VERSION}`);
export const REGISTRY_JAR = join(PEERS, "apicurio/apicurio-registry-app-2.3.1.Final-runner.jar");

const listed = (name) =>
  readFileSync(join(import.meta.dirname, name), "utf8")
    .split("\n")
    .filter(Boolean);
const run = (command, ...args) =>
  execFileSync(command, args, { stdio: "inherit", env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } });

function jarPath(coordinates) {
  const [, artifact, version, type = "jar", classifier] = coordinates.split(":");
  return join(PEERS, "jars", `${[artifact, version, classifier].filter(Boolean).join("-")}.${type}`);
}

/** The paths of the jars of `jars.txt` with these artifact names. */
export function jars(...artifacts: string[]) {
  return listed("jars.txt")
    .filter((coordinates) => artifacts.includes(coordinates.split(":")[1]))
    .map(jarPath);
}

function installDebian() {
  const isInstalled = (name) =>
    spawnSync("dpkg-query", ["-W", "-f=${db:Status-Status}", name], { encoding: "utf8" }).stdout === "installed";
  const missing = listed("debian.txt").filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  if (process.getuid?.() !== 0) throw new Error(`run first: sudo apt-get install ${missing.join(" ")}`);
  run("apt-get", "update", "-qq");
  run("apt-get", "install", "-y", "-qq", "--no-install-recommends", ...missing);
}

function installPython() {
  if (!existsSync(PYTHON)) run("python3", "-m", "venv", join(PEERS, "python"));
  const record = join(PEERS, "python/installed.txt");
  const installed = existsSync(record) ? readFileSync(record, "utf8").split("\n") : [];
  const wanted = listed("requirements.txt");
  if (wanted.every((requirement) => installed.includes(requirement))) return;
  run(PYTHON, "-m", "pip", "install", "--quiet", ...wanted);
  writeFileSync(record, wanted.join("\n"));
}

function xml(coordinates) {
  const names = ["groupId", "artifactId", "version", "type", "classifier"];
  return coordinates
    .split(":")
    .map((part, index) => `<${names[index]}>${part}</${names[index]}>`)
    .join("");
}

/** One Maven run copies the single jars, and the broker with all that it depends on. */
function installJars() {
  const missing = listed("jars.txt").filter((jar) => !existsSync(jarPath(jar)));
  const marker = join(KAFKA_JARS, "complete");
  const plugin = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1";
  const goals = [
    ...(missing.length > 0 ? [`${plugin}:copy`] : []),
    ...(existsSync(marker) ? [] : [`${plugin}:copy-dependencies`]),
  ];
  if (goals.length === 0) return;
  const items = missing.map(
    (jar) => `<artifactItem>${xml(jar)}<outputDirectory>${PEERS}/jars</outputDirectory></artifactItem>`,
  );
  const pom = join(PEERS, `pom-${process.pid}.xml`);
  writeFileSync(
    pom,
    `<project><modelVersion>4.0.0</modelVersion>${xml("firn:peers:1")}
      <dependencies>${KAFKA.map((jar) => `<dependency>${xml(jar)}</dependency>`).join("")}</dependencies>
      <build><plugins><plugin>${xml(plugin)}
        <configuration><artifactItems>${items.join("")}</artifactItems></configuration>
      </plugin></plugins></build></project>`,
  );
  const options = [`-DoutputDirectory=${KAFKA_JARS}`, "-DincludeScope=runtime", `-Dmaven.repo.local=${PEERS}/maven`];
  run("mvn", "--batch-mode", "--quiet", "--file", pom, ...goals, ...options);
  rmSync(pom);
  writeFileSync(marker, "");
}

/** The schema registry comes as an archive. */
function unpackRegistry() {
  if (existsSync(REGISTRY_JAR)) return;
  mkdirSync(dirname(REGISTRY_JAR), { recursive: true });
  run("tar", "-xzf", ...jars("apicurio-registry-app"), "-C", dirname(REGISTRY_JAR));
}

export default function install() {
  mkdirSync(PEERS, { recursive: true });
  installDebian();
  installPython();
  installJars();
  unpackRegistry();
}
