// Runs the job files given as arguments, each again for as long as another writer's commit rules it out.
import { run } from "../../dist/index.js";

for (const file of process.argv.slice(2)) {
  let result = await run(file);
  while (result.problems.some(({ code }) => code === "commit-conflict")) result = await run(file);
  if (result.status !== "succeeded") throw new Error(JSON.stringify(result.problems));
}
