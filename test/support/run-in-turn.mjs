// Runs the job files given as arguments, one after another.
import { run } from "../../dist/index.js";

for (const file of process.argv.slice(2)) {
  const result = await run(file);
  if (result.status !== "succeeded") throw new Error(JSON.stringify(result.problems));
}
