import { parentPort, workerData } from "node:worker_threads";
import { toFirnError } from "../../diagnostics/errors.js";
import type { Reply } from "./pool.js";
import { type Recipe, type Task, TaskRunner } from "./tasks.js";

const runner = new TaskRunner(workerData as Recipe);
let queue = Promise.resolve();

/** In the order of the tasks, which is how the pool matches them. */
async function answer(task: Task): Promise<void> {
  try {
    const outcome = await runner.run(task);
    parentPort?.postMessage(
      outcome satisfies Reply,
      outcome.tiles.map(({ blob }) => blob.buffer),
    );
  } catch (error) {
    const { fault, code, message, hint } = toFirnError(error);
    parentPort?.postMessage({ error: { fault, code, message, hint } } satisfies Reply);
  }
}

parentPort?.on("message", (task: Task) => {
  queue = queue.then(() => answer(task));
});
