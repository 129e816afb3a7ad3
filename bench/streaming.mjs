// Messages a second from a real broker into Iceberg, against a bare loop on the same client; then memory and time over
// many small batches. Needs the interop peers. Usage: npm run build && node bench/streaming.mjs [MESSAGES] [BATCHES]
// A count of 0 leaves that part out.
import { deepStrictEqual } from "node:assert";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Consumer } from "@platformatic/kafka";
import { run } from "../dist/index.js";
import { installPeers, interopPeer } from "./harness/peers.mjs";
import { median } from "./harness/results.mjs";

const [messages = 1_000_000, batches = 2000] = process.argv.slice(2).map(Number);
const [PARTITIONS, BATCH_ROWS, ROUNDS, STAGES] = [4, 100, 3, 5];
installPeers();
const kafka = await (await interopPeer("kafka")).startKafka();

async function timed(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

async function bareLoop(topic) {
  const consumer = new Consumer({
    clientId: "bare",
    groupId: `bare-${Date.now()}`,
    bootstrapBrokers: [kafka.address()],
  });
  // Joining the group is not timed.
  const stream = await consumer.consume({ topics: [topic], mode: "earliest", autocommit: false, maxWaitTime: 100 });
  let left = messages;
  const seconds = await timed(async () => {
    for await (const _ of stream.iterator({ destroyOnReturn: false })) if (--left === 0) break;
  });
  await consumer.close(true);
  return seconds;
}

async function load(topic, count, { options = {}, expires = false, onLog } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), "firn-streaming-"));
  const dataset = "dataos://lake:log/events";
  const events = {
    name: "events",
    kafka: { brokers: kafka.address(), topic },
    format: "kafkajson",
    schemaString: "id bigint, kind string, amount int",
    options: { startingOffsets: "earliest", ...options },
  };
  const properties = { "write.metadata.delete-after-commit.enabled": true };
  const expiry = { olderThanTimestamp: "2999-01-01 00:00:00", retainLast: 20 };
  const job = {
    streaming: { triggerMode: "AvailableNow" },
    inputs: [events, ...(expires ? [{ name: "kept", dataset }] : [])],
    outputs: [{ name: "events", dataset, options: { iceberg: { properties } } }],
    actions: expires ? [{ name: "expire_snapshots", input: "kept", options: expiry }] : [],
  };
  writeFileSync(join(cwd, "job.yaml"), JSON.stringify({ job }));
  try {
    return await timed(async () => {
      const { problems, jobs } = await run("job.yaml", { cwd, onLog });
      deepStrictEqual([problems, jobs[0]?.outputs[0]?.rows], [[], count]);
    });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

async function filled(topic, count) {
  await kafka.ask("create", { topic, partitions: PARTITIONS });
  await kafka.ask("numbered", { topic, start: 0, count, partitions: PARTITIONS });
}

async function rate() {
  await filled("wide", messages);
  const [bare, firn] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    bare.push(messages / (await bareLoop("wide")));
    firn.push(messages / (await load("wide", messages)));
  }
  console.log(`${messages} messages, median of ${ROUNDS}`);
  console.log(`  bare loop     ${Math.round(median(bare))} a second`);
  console.log(`  into Iceberg  ${Math.round(median(firn))} a second, ${(median(firn) / median(bare)).toFixed(2)}×`);
}

async function endurance() {
  await filled("long", batches * BATCH_ROWS);
  for (const expires of [true, false]) {
    const samples = [];
    let before = process.cpuUsage();
    const onLog = (_, line) => {
      const ms = /^batch \d+: .* in (\d+) ms/.exec(line)?.[1];
      if (!ms) return;
      const { user, system } = process.cpuUsage(before);
      before = process.cpuUsage();
      samples.push([Number(ms), (user + system) / 1000, process.memoryUsage.rss() / 2 ** 20]);
    };
    await load("long", batches * BATCH_ROWS, { options: { maxOffsetsPerTrigger: BATCH_ROWS }, expires, onLog });
    console.log(`${samples.length} batches, ${expires ? "expiring snapshots" : "keeping every snapshot"}; medians`);
    const size = Math.ceil(samples.length / STAGES);
    for (let start = 0; start < samples.length; start += size) {
      const stage = samples.slice(start, start + size);
      const [ms, cpu, megabytes] = [0, 1, 2].map((at) => Math.round(median(stage.map((sample) => sample[at]))));
      console.log(
        `  ${start + 1} to ${start + stage.length}: ${ms} ms a batch, ${cpu} ms of CPU, ${megabytes} MB resident`,
      );
    }
  }
}

try {
  if (messages > 0) await rate();
  if (batches > 0) await endurance();
} finally {
  await kafka.stop();
}
