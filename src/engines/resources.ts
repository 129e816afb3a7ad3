import { availableParallelism, totalmem } from "node:os";
import type { Resources } from "../plan/job.js";

/** The share of the machine's memory that DuckDB takes by default. */
const MEMORY_SHARE = 0.8;
const NODE_MEMORY = 256 * 2 ** 20;

export function machineMemory(): number {
  return Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) * MEMORY_SHARE);
}

/** What DuckDB may take of a job's memory. The rest is for Node, and for what DuckDB allocates without counting it. */
export function databaseMemory(bytes: number): number {
  return Math.floor(bytes - Math.min(bytes / 3, NODE_MEMORY + bytes / 5));
}

/** One process stands in for all executors, or for the driver if that is larger, as far as the machine allows. */
export function localResources(driver: Resources, executor: Resources): { threads?: number; memoryBytes?: number } {
  const instances = executor.instances ?? 1;
  const coresOf = ({ cores, coreLimit }: Resources): number => Math.min(cores ?? coreLimit ?? 0, coreLimit ?? Infinity);
  const cores = Math.max(coresOf(driver), coresOf(executor) * instances);
  const memory = Math.max(driver.memoryBytes ?? 0, (executor.memoryBytes ?? 0) * instances);
  return {
    threads: Math.min(Math.ceil(cores), availableParallelism()) || undefined,
    memoryBytes: Math.min(memory, machineMemory()) || undefined,
  };
}
