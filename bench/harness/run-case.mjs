import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CONTENDERS } from "./contenders.mjs";
import { preparedFolder } from "./folder.mjs";
import { startSpark, timeProcess } from "./measure.mjs";

const REPEATS = 3;
const ENOUGH_SECONDS = 45;

/** Gives each run with the list that it belongs in. Spark's first run in a JVM is cold, and the later ones are warm. */
async function* runsOf(name, contender, { folder, reset, hasEnough, limit, coldStarts }) {
  if (name !== "spark") {
    do {
      await reset();
      for (const [file, content] of Object.entries(contender.files ?? {})) writeFileSync(join(folder, file), content);
      yield ["samples", await timeProcess(contender, folder, CONTENDERS[name].isLimited && limit)];
    } while (!hasEnough("samples"));
    return;
  }
  for (let isLast = false; !isLast; ) {
    await reset();
    const jvm = startSpark(folder);
    try {
      yield ["cold", await jvm.run(contender.statements)];
      isLast = !coldStarts || hasEnough("cold");
      while (isLast && !hasEnough("samples")) {
        await reset();
        yield ["samples", await jvm.run(contender.statements)];
      }
    } finally {
      await jvm.stop();
    }
  }
}

/** Measures the `chosen` contenders of a case in turn, and saves each run as it ends. */
export async function runCase(work, chosen, { root, results, repeats = work.repeats ?? REPEATS, limit }) {
  const folder = join(root, work.folder ?? work.name);
  console.error(`${work.name}: preparing`);
  await work.sources?.();
  const restore = await preparedFolder(folder, work.prepare);
  if (work.expected && !results.get(work.name, "expected")) {
    results.save(work.name, "expected", { answer: await work.expected(folder) });
  }
  const service = chosen.length > 0 ? await work.start?.(folder) : undefined;
  const reset = async () => {
    restore();
    await service?.reset?.();
  };
  try {
    for (const name of chosen) {
      const contender = work.contenders[name](folder, service);
      const result = { version: CONTENDERS[name].version(), samples: [], cold: [] };
      const hasEnough = (list) =>
        result[list].some(({ over }) => over) ||
        result[list].length >= repeats ||
        result[list].reduce((sum, { seconds }) => sum + seconds, 0) >= ENOUGH_SECONDS;
      const setting = { folder, reset, hasEnough, limit, coldStarts: work.coldStarts };
      try {
        for await (const [list, { sample, output }] of runsOf(name, contender, setting)) {
          result[list].push(sample);
          const cpu = sample.cpuSeconds === undefined ? "" : `, ${sample.cpuSeconds.toFixed(2)} s of CPU`;
          console.error(`${work.name}: ${name} ${list === "cold" ? "cold " : ""}${sample.seconds.toFixed(2)} s${cpu}`);
          if (!sample.over) result.answer ??= await contender.answer(output, folder);
          results.save(work.name, name, result);
        }
        result.isComplete = true;
      } catch (error) {
        result.failure = error.message;
        console.error(`${work.name}: ${name} failed`);
      }
      results.save(work.name, name, result);
    }
  } finally {
    await service?.stop();
    restore();
  }
}
