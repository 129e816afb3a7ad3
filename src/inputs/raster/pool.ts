import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { FirnError, failure, throwIfCancelled } from "../../diagnostics/errors.js";
import { type Outcome, type Recipe, type Task, TaskRunner } from "./tasks.js";

export type Reply = Outcome | { readonly error: Pick<FirnError, "fault" | "code" | "message" | "hint"> };

/** Each takes memory, and beyond this the writing of the table cannot keep up. */
const MOST_THREADS = 8;
/** Starting threads takes longer than computing so few pixels. */
const FEW_PIXELS = 2 ** 21;

interface Hand {
  readonly pending: number;
  run(task: Task): Promise<Outcome>;
  close(): Promise<unknown>;
}

function startWorker(workerData: Recipe): Worker {
  // Flags such as --input-type are the main script's own.
  const options = { workerData, execArgv: [] };
  if (!import.meta.url.endsWith(".ts")) return new Worker(new URL("raster-worker.js", import.meta.url), options);
  // Run from its sources, firn has no bundle, and Node 20 loads no TypeScript.
  const [jiti, entry] = [
    createRequire(import.meta.url).resolve("jiti"),
    fileURLToPath(new URL("worker.ts", import.meta.url)),
  ];
  const script = "const [jiti, entry] = process.argv.slice(-2); require(jiti).createJiti(entry).import(entry)";
  return new Worker(script, { ...options, eval: true, argv: [jiti, entry] });
}

class Thread implements Hand {
  private readonly worker: Worker;
  private readonly waiting: ((reply: Reply) => void)[] = [];
  private end?: Reply;

  constructor(recipe: Recipe) {
    const stop = (reason: string): void => {
      this.end ??= { error: failure("internal", `a raster thread stopped: ${reason}`) };
      for (const settle of this.waiting.splice(0)) settle(this.end);
    };
    this.worker = startWorker(recipe)
      .on("message", (reply: Reply) => this.waiting.shift()?.(reply))
      .on("error", (error) => stop(error.message))
      .on("exit", (code) => stop(`its exit code is ${code}`));
  }

  get pending(): number {
    return this.waiting.length;
  }

  async run(task: Task): Promise<Outcome> {
    this.worker.postMessage(task);
    const reply = this.end ?? (await new Promise<Reply>((settle) => this.waiting.push(settle)));
    if ("tiles" in reply) return reply;
    const { fault, code, message, hint } = reply.error;
    throw new FirnError(fault, code, message, { hint });
  }

  close(): Promise<unknown> {
    return this.worker.terminate();
  }
}

function ownThread(recipe: Recipe): Hand {
  const runner = new TaskRunner(recipe);
  let last: Promise<unknown> = Promise.resolve();
  return {
    pending: 0,
    run(task) {
      const result = runner.run(task);
      last = Promise.allSettled([last, result]);
      return result;
    },
    close: () => last.then(() => runner.close()),
  };
}

/** The threads that work on one pyramid. Always end with `close`. */
export class Pool {
  private readonly hands: readonly Hand[];

  constructor(
    recipe: Recipe,
    pixels: number,
    private readonly signal?: AbortSignal,
  ) {
    const threads = Math.min(availableParallelism(), MOST_THREADS);
    this.hands = pixels <= FEW_PIXELS ? [ownThread(recipe)] : Array.from({ length: threads }, () => new Thread(recipe));
  }

  /** The results in the order of the tasks, of which each thread has one and `ahead` more wait. */
  async *run(tasks: Iterable<Task> | AsyncIterable<Task>, ahead: number): AsyncGenerator<Outcome> {
    const started: Promise<Outcome>[] = [];
    const next = (): Promise<Outcome> => {
      throwIfCancelled(this.signal);
      return started.shift() as Promise<Outcome>;
    };
    for await (const task of tasks) {
      const result = this.hands.reduce((a, b) => (b.pending < a.pending ? b : a)).run(task);
      // A failure is thrown when its turn comes.
      result.catch(() => undefined);
      started.push(result);
      if (started.length >= ahead + this.hands.length) yield await next();
    }
    while (started.length > 0) yield await next();
  }

  async close(): Promise<void> {
    await Promise.all(this.hands.map((hand) => hand.close()));
  }
}
