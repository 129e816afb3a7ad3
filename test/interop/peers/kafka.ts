import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "../../support/ports.js";
import { startDriver } from "./driver.js";
import { KAFKA_JARS, REGISTRY_JAR } from "./install.js";

export const LOGIN = { username: "firn", password: "kafka-test-password" };
const JAVA = ["-Xmx700m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"];
const BROKER = ["-cp", `${KAFKA_JARS}/*`];

function withRegistry(port: number) {
  const properties = {
    "java.util.logging.manager": "org.jboss.logmanager.LogManager",
    "quarkus.http.host": "127.0.0.1",
    "quarkus.http.port": port,
    "quarkus.oidc.tenant-enabled": false,
    "quarkus.datasource.jdbc.min-size": 1,
    "quarkus.datasource.jdbc.initial-size": 1,
  };
  const flags = Object.entries(properties).map(([key, value]) => `-D${key}=${value}`);
  return [...flags, "-cp", REGISTRY_JAR, join(import.meta.dirname, "KafkaWithRegistry.java"), KAFKA_JARS];
}

/** A key and a certificate for 127.0.0.1 that signs itself. Returns the certificate's path. */
function makeCertificate(folder: string) {
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -days 2";
  const subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"];
  execFileSync("openssl", [...request.split(" "), ...subject], { cwd: folder, stdio: "ignore" });
  const both = ["key.pem", "cert.pem"].map((name) => readFileSync(join(folder, name), "utf8"));
  writeFileSync(join(folder, "store.pem"), both.join(""));
  return join(folder, "cert.pem");
}

function settings(folder: string, ports: Record<string, number>) {
  const listeners = Object.entries(ports).map(([name, port]) => `${name}://127.0.0.1:${port}`);
  const jaas = (module, users = "") => `org.apache.kafka.common.security.${module} required ${users};`;
  const sasl = ["sasl_plaintext", "sasl_ssl"].flatMap((listener) => [
    `listener.name.${listener}.plain.sasl.jaas.config=${jaas("plain.PlainLoginModule", `user_${LOGIN.username}="${LOGIN.password}"`)}`,
    `listener.name.${listener}.scram-sha-512.sasl.jaas.config=${jaas("scram.ScramLoginModule")}`,
  ]);
  return `process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:${ports.CONTROLLER}
controller.listener.names=CONTROLLER
listeners=${listeners}
advertised.listeners=${listeners.filter((listener) => !listener.startsWith("CONTROLLER"))}
listener.security.protocol.map=${Object.keys(ports).map((name) => `${name}:${name.replace("CONTROLLER", "PLAINTEXT")}`)}
log.dirs=${folder}/data
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
log.cleaner.backoff.ms=200
log.cleaner.dedupe.buffer.size=4000000
group.initial.rebalance.delay.ms=0
log.index.size.max.bytes=65536
num.network.threads=1
num.io.threads=2
broker.heartbeat.interval.ms=300
broker.session.timeout.ms=4000
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512
ssl.keystore.type=PEM
ssl.keystore.location=${folder}/store.pem
ssl.truststore.type=PEM
ssl.truststore.location=${folder}/cert.pem
listener.name.ssl.ssl.client.auth=required
${sasl.join("\n")}`;
}

/**
 * A Kafka broker of its own on free loopback ports, and Confluent's Python client as its other user.
 * With `registry`, Apicurio's schema registry runs in the same JVM, until the broker is first killed.
 */
export async function startKafka({ registry = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "firn-kafka-"));
  const ports: Record<string, number> = {};
  for (const name of ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL", "CONTROLLER"]) ports[name] = await freePort();
  const certificate = makeCertificate(folder);
  const file = join(folder, "server.properties");
  writeFileSync(file, settings(folder, ports));
  const user = `SCRAM-SHA-512=[name=${LOGIN.username},password=${LOGIN.password}]`;
  const format = ["format", "--cluster-id", "Zmlybi1pbnRlcm9wLXRlcw", "--config", file, "--add-scram", user];
  execFileSync("java", [...JAVA, ...BROKER, "kafka.tools.StorageTool", ...format], { stdio: "pipe" });

  let server: ReturnType<typeof spawn>;
  let closed: Promise<unknown>;
  const quit = () => server.kill("SIGKILL");
  function start(main = [...BROKER, "kafka.Kafka"], awaited = ["Kafka Server started"]) {
    server = spawn("java", [...JAVA, ...main, file], { cwd: folder, stdio: ["ignore", "pipe", "pipe"] });
    closed = once(server, "close");
    let log = "";
    return new Promise<void>((resolve, reject) => {
      let left = awaited;
      for (const stream of [server.stdout, server.stderr]) {
        stream.on("data", (text) => {
          left = left.filter((line) => !(log + text).includes(line));
          if (left.length === 0) resolve();
          log = (log + text).slice(-4000);
        });
      }
      closed.then(() => reject(new Error(`Kafka did not start:\n${log}`)));
    });
  }
  async function kill() {
    quit();
    await closed;
  }
  process.once("exit", quit);
  const address = (listener = "PLAINTEXT") => `127.0.0.1:${ports[listener]}`;
  const client = startDriver("kafka_driver.py", [address()]);
  const registryPort = await freePort();
  await (registry ? start(withRegistry(registryPort), ["Kafka Server started", "Listening on: http"]) : start());
  return {
    registryUrl: `http://127.0.0.1:${registryPort}/apis/ccompat/v6`,
    address,
    certificate,
    key: join(folder, "key.pem"),
    /** Calls a function of kafka_driver.py. */
    async ask(action: string, args = {}) {
      const { error, rows } = await client.ask({ action, args });
      if (error) throw new Error(`the Kafka client failed to ${action}:\n${error.message}`);
      return rows;
    },
    kill,
    /** After `kill`: again on the same ports and data. */
    start: () => start(),
    async stop() {
      process.off("exit", quit);
      await client.stop();
      await kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export type Kafka = Awaited<ReturnType<typeof startKafka>>;
