import { posix } from "node:path";
import { promisify } from "node:util";
import crc32 from "crc-32";
import yauzl from "yauzl";
import { checkExpansion } from "../../data/limits.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { FileInfo } from "../../storage/storage.js";
import { firstBytes, localPath } from "../files/bytes.js";
import { localName, type XmlElement, xmlElements } from "../xml/parser.js";

const COMPOUND_FILE_MAGIC = "d0cf11e0";

const openZip = promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open);

function findEntry(zip: yauzl.ZipFile, name: string): Promise<yauzl.Entry | undefined> {
  return new Promise((resolve, reject) => {
    zip.on("entry", (entry: yauzl.Entry) =>
      entry.fileName.toLowerCase() === name.toLowerCase() ? resolve(entry) : zip.readEntry(),
    );
    zip.on("end", () => resolve(undefined)).on("error", reject);
    zip.readEntry();
  });
}

async function* textOfEntry(zip: yauzl.ZipFile, entry: yauzl.Entry, file: FileInfo): AsyncGenerator<string> {
  // yauzl fails as soon as an entry outgrows the size that it states.
  checkExpansion(file.size, entry.uncompressedSize, file.location);
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let checksum = 0;
  const stream = await promisify<yauzl.Entry, NodeJS.ReadableStream>(zip.openReadStream.bind(zip))(entry);
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    checksum = crc32.buf(chunk, checksum);
    yield decoder.decode(chunk, { stream: true });
  }
  if (checksum >>> 0 !== entry.crc32) throw new Error(`the checksum of ${entry.fileName} is wrong`);
}

/** The elements with these local names in one part of a workbook, in batches. */
export async function* partElements(
  file: FileInfo,
  part: string,
  names: readonly string[],
): AsyncGenerator<XmlElement[]> {
  if ((await firstBytes(file, 4)).toString("hex") === COMPOUND_FILE_MAGIC) {
    throw unsupported(`the encrypted or pre-2007 workbook ${file.location}`, {
      hint: "save it as .xlsx without a password",
    });
  }
  const zip = await openZip(await localPath(file), { lazyEntries: true, autoClose: false });
  try {
    const entry = await findEntry(zip, part);
    if (!entry) throw new Error(`it has no part ${part}`);
    yield* xmlElements(textOfEntry(zip, entry, file), file.location, (name) => names.includes(localName(name)));
  } finally {
    zip.close();
  }
}

/** For the small parts. */
export async function allElements(file: FileInfo, part: string | undefined, ...names: string[]): Promise<XmlElement[]> {
  const all: XmlElement[][] = [];
  if (part !== undefined) for await (const batch of partElements(file, part, names)) all.push(batch);
  return all.flat();
}

/** The parts that `part` refers to. The package itself is the part with the empty name. */
export async function relationsOf(
  file: FileInfo,
  part: string,
): Promise<{ id?: string; type: string; part: string }[]> {
  const folder = posix.dirname(part);
  const relations = await allElements(
    file,
    posix.join(folder, "_rels", `${posix.basename(part)}.rels`),
    "Relationship",
  );
  return relations.map(({ attributes: { Id, Type = "", Target = "" } }) => ({
    id: Id,
    type: posix.basename(Type),
    part: posix.resolve("/", folder, Target).slice(1),
  }));
}
