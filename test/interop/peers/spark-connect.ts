import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "../../support/ports.js";
import { jars, PEERS } from "./install.js";
import { restJars } from "./rest-catalog.js";

const OPENED = "lang lang.invoke lang.reflect io net nio util util.concurrent util.concurrent.atomic"
  .split(" ")
  .map((name) => `java.${name}`)
  .concat("sun.nio.ch", "sun.nio.cs", "sun.security.action", "sun.util.calendar")
  .map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`);
const QUICK = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-BytecodeVerificationRemote", "-Xss8m"];
const JVM = [
  "-XX:+UnlockDiagnosticVMOptions",
  ...QUICK,
  "-Dio.netty.tryReflectionSetAccessible=true",
  "-Dfile.encoding=UTF-8",
];

function sparkHome() {
  const lib = join(PEERS, "python/lib");
  return join(lib, readdirSync(lib)[0], "site-packages/pyspark");
}

/** Starts one of Spark's programs on loopback, and waits until its log matches `ready`. */
async function startJava(
  main: string,
  args: string[],
  conf: Record<string, string>,
  ready: RegExp,
  { heap = "256m", path = [join(sparkHome(), "jars/*"), ...extraJars()] } = {},
) {
  const folder = mkdtempSync(join(tmpdir(), "firn-connect-"));
  const settings = Object.entries({ "spark.local.dir": folder, ...conf }).map(([key, value]) => `-D${key}=${value}`);
  const env = {
    PATH: process.env.PATH,
    SPARK_HOME: sparkHome(),
    SPARK_SCALA_VERSION: "2.13",
    SPARK_LOCAL_IP: "127.0.0.1",
    SPARK_WORKER_DIR: folder,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    LC_ALL: "C.UTF-8",
  };
  const child = spawn("java", [...JVM, ...OPENED, `-Xmx${heap}`, ...settings, "-cp", path.join(":"), main, ...args], {
    cwd: folder,
    env,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const ended = once(child, "exit");
  let log = "";
  const logged = (pattern: RegExp) =>
    new Promise<void>((resolve, reject) => {
      const look = () => {
        if (!pattern.test(log)) return;
        child.stderr.off("data", look);
        resolve();
      };
      child.stderr.on("data", look);
      look();
      void ended.then(() => reject(new Error(`${main} ended:\n${log.slice(-3000)}`)));
    });
  child.stderr.on("data", (bytes) => {
    log = log.slice(-200_000) + bytes;
  });
  async function stop() {
    child.kill();
    await ended;
    rmSync(folder, { recursive: true, force: true });
  }
  await logged(ready);
  return { stop, logged, found: ready.exec(log) };
}

/** Iceberg's bundle has the parts of the AWS SDK that Hadoop needs, in a tenth of the size of the SDK's own. */
const S3_JARS = ["hadoop-aws", "iceberg-aws-bundle", "s3-transfer-manager"];
const extraJars = () => jars("iceberg-spark-runtime-4.1_2.13", "postgresql", ...S3_JARS);

/** A Spark Connect server with Iceberg. Its own zone and ANSI mode are not firn's, so that a session must set them. */
export async function startConnect(conf: Record<string, string> = {}) {
  const port = await freePort();
  const settings = {
    "spark.master": "local[2]",
    "spark.app.name": "firn-tests",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.connect.grpc.binding.port": String(port),
    "spark.ui.enabled": "false",
    "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    "spark.sql.session.timeZone": "Asia/Tokyo",
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.ui.explainMode": "simple",
    "spark.sql.artifact.isolation.enabled": "false",
    ...conf,
  };
  const main = "org.apache.spark.sql.connect.service.SparkConnectServer";
  const server = await startJava(main, [], settings, /Spark Connect server started/, { heap: "1500m" });
  return { ...server, port, remote: `sc://127.0.0.1:${port}` };
}

/** A standalone master, two workers of one core each, and a Connect server that has an executor on both. */
export async function startCluster() {
  const [port, ...webPorts] = await Promise.all([0, 1, 2, 3].map(freePort));
  const url = `spark://127.0.0.1:${port}`;
  const own = (index: number) => ["--host", "127.0.0.1", "--webui-port", String(webPorts[index])];
  const noRest = { "spark.master.rest.enabled": "false" };
  const deploy = "org.apache.spark.deploy";
  const started = [await startJava(`${deploy}.master.Master`, [...own(0), "--port", `${port}`], noRest, /ALIVE/)];
  const stop = async () => {
    for (const one of started.toReversed()) await one.stop();
  };
  try {
    for (const index of [1, 2]) {
      const args = [...own(index), "--cores", "1", "--memory", "600m", url];
      started.push(await startJava(`${deploy}.worker.Worker`, args, {}, /Successfully registered/));
    }
    const server = await startConnect({
      "spark.master": url,
      "spark.cores.max": "2",
      "spark.executor.memory": "600m",
      "spark.executor.extraClassPath": extraJars().join(":"),
      "spark.executor.extraJavaOptions": JVM.join(" "),
      "spark.scheduler.minRegisteredResourcesRatio": "1",
      "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
    });
    started.push(server);
    return { ...server, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Iceberg's REST server in a JVM of its own, over a JDBC catalog in `database`. */
export async function startRestServer({ jdbcUrl, user, password }, folder: string) {
  const args = [`uri=${jdbcUrl}`, `jdbc.user=${user}`, `jdbc.password=${password}`, `warehouse=file:${folder}`];
  const path = [...restJars(), join(sparkHome(), "jars/*")];
  const source = join(import.meta.dirname, "RestCatalogServer.java");
  const { stop, found } = await startJava(source, args, {}, /listening on (\d+)\./, { path });
  return { stop, url: `http://127.0.0.1:${found[1]}` };
}
