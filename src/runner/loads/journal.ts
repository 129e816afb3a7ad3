import type { Journal, Pages } from "../../inputs/reader.js";
import { readDocument, type Store, writeDocument } from "../../state/store.js";

const SHELF = "journals";
type Part = "window" | "received";

function prefixOf(job: string, part: Part): string {
  return `${encodeURIComponent(job)} ${part} `;
}

async function keysOf(store: Store, prefix: string): Promise<string[]> {
  return (await store.keys(SHELF)).filter((key) => key.startsWith(prefix));
}

function pagesOf(store: Store, prefix: string): Pages {
  return {
    numbers: async () =>
      (await keysOf(store, prefix)).map((key) => Number(key.slice(prefix.length))).sort((a, b) => a - b),
    read: (number) => readDocument(store, SHELF, prefix + number),
    write: (number, page) => writeDocument(store, SHELF, prefix + number, page),
    remove: (number) => store.remove(SHELF, prefix + number),
  };
}

export function journalOf(store: Store, job: string, input: string): Journal {
  const pages = (part: Part): Pages => pagesOf(store, `${prefixOf(job, part)}${encodeURIComponent(input)} `);
  return { window: pages("window"), received: pages("received") };
}

export async function clearJournals(store: Store, job: string, part: Part): Promise<void> {
  for (const key of await keysOf(store, prefixOf(job, part))) await store.remove(SHELF, key);
}
