import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { hasCode } from "../diagnostics/errors.js";

const HOST = encodeURIComponent(hostname());

/** A file name that says which process made it. */
export function ownerName(): string {
  return `owner@${HOST}@${process.pid}@${randomUUID()}`;
}

/** Whether `name` is the `ownerName` of a process on this machine that has ended. */
export function ownerIsDead(name: string): boolean {
  const [prefix, host, pid] = name.split("@");
  if (prefix !== "owner" || host !== HOST) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return hasCode(error, "ESRCH");
  }
}
