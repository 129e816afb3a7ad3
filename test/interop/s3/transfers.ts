import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { storageFor } from "../../../src/storage/router.js";
import { StorageSession } from "../../../src/storage/session.js";
import { temporaryFolder } from "../../support/folders.js";
import { KEYS, refusal } from "../peers/s3.js";
import { first, isCompletion, isDownload, s3 } from "./world.js";

const LARGE = randomBytes(17 * 2 ** 20);
const isPart = ({ url }) => url.includes("partNumber=");

async function store(files = {}, conf = {}) {
  const [bucket, way, folder] = [await s3.bucket(files), await s3.proxy(), temporaryFolder({ large: LARGE })];
  const at = (key) => `s3://${bucket.name}/${key}`;
  const all = { "firn.s3.cache.folder": join(folder, "cache"), "spark.hadoop.fs.s3a.retry.limit": "2", ...conf };
  async function open(signal?) {
    const session = new StorageSession({ conf: () => new Map(Object.entries(all)), signal });
    onTestFinished(() => session.close());
    const access = { kind: "storage", s3: { endpoint: way.endpoint, region: "us-east-1", keys: KEYS } };
    return Object.assign(await session.within(access, () => storageFor(at(""))), { close: () => session.close() });
  }
  const moves = [{ path: join(folder, "large"), location: at("large") }];
  return { bucket, way, at, open, moves, cache: join(folder, "cache") };
}

describe("transfers", () => {
  test("listings are paged, take keys literally, and pass over folder markers", async () => {
    const names = ["a b+c%2F.csv", "d/1", "d/2", "e/é&<", "f"];
    const { way, at, open } = await store(
      Object.fromEntries([...names, "d/"].map((name) => [`t/${name}`, name]).concat([["t2/x", ""]])),
    );
    way.handle = ({ url }, forward) => forward({ url: url.includes("list-type") ? `${url}&max-keys=2` : url });
    const storage = await open();
    expect((await storage.list(at("t"))).map(({ location }) => location)).toEqual(names.map((name) => at(`t/${name}`)));
    expect(way.requests.length).toBe(3);
    expect((await storage.children(at("t/"))).map(({ name }) => name).sort()).toEqual([names[0], "d", "e", "f"]);
    expect(String(await storage.read(at(`t/${names[0]}`)))).toBe(names[0]);
  });

  test("a large file goes up and down in parts, through refusals, lost answers and bodies that break off", async () => {
    const { bucket, way, at, open, moves } = await store();
    const [busy, lost, cut] = [first(1, isPart), first(1, isCompletion), first(2, isDownload)];
    way.handle = async (request, forward) => {
      if (busy(request)) return refusal(503, "SlowDown");
      const answer = await forward();
      return lost(request) ? undefined : { ...answer, cut: cut(request) ? 1000 : undefined };
    };
    const storage = await open();
    await storage.adopt(moves);
    expect((await bucket.get("large")).equals(LARGE)).toBe(true);
    expect(readFileSync((await storage.localPaths([at("large")]))[0]).equals(LARGE)).toBe(true);
    expect([isPart, isDownload].map((kind) => way.requests.filter(kind).length)).toEqual([3 + 1, 3 + 2]);
  });

  test.each(["connection", "cancelled"])("an upload that ends in %s is aborted", async (code) => {
    const { bucket, way, open, moves } = await store();
    const controller = new AbortController();
    way.handle = (request, forward) => {
      if (!request.url.includes("partNumber=2")) return forward();
      if (code === "connection") return undefined;
      controller.abort();
      return new Promise(() => {});
    };
    await expect((await open(controller.signal)).adopt(moves)).rejects.toMatchObject({ code });
    expect([await bucket.keys(), await bucket.uploads()]).toEqual([[], []]);
  });

  test("a create whose answer is lost knows its own write from another's", async () => {
    const { bucket, way, at, open } = await store({ taken: "same" });
    const lost = [first(1, ({ url }) => url.includes("/free")), first(1, ({ url }) => url.includes("/taken"))];
    way.handle = async (request, forward) => {
      const answer = await forward();
      return lost.some((test) => test(request)) ? undefined : answer;
    };
    const storage = await open();
    expect(await storage.create(at("free"), Buffer.from("same"))).toBe(true);
    expect(await storage.create(at("taken"), Buffer.from("same"))).toBe(false);
    expect(await bucket.keys()).toEqual(["free", "taken"]);
  });
});

describe("the cache", () => {
  const textAt = async (storage, location) => readFileSync((await storage.localPaths([location]))[0], "utf8");

  test("serves a later session, but never after a change, even of the same size in the same second", async () => {
    const { bucket, way, at, open } = await store({ a: "one" });
    expect([await textAt(await open(), at("a")), await textAt(await open(), at("a"))]).toEqual(["one", "one"]);
    expect(way.requests.filter(isDownload).length).toBe(1);
    await bucket.put("a", "two");
    expect(await textAt(await open(), at("a"))).toBe("two");
  });

  test("an object that is replaced after it was listed is not read", async () => {
    const { bucket, at, open } = await store({ a: "one" });
    const storage = await open();
    await storage.list(at(""));
    await bucket.put("a", "two");
    await expect(textAt(storage, at("a"))).rejects.toMatchObject({ code: "source-changed" });
  });

  test("keeps to its limit, and takes nothing from a session that needs more", async () => {
    const files = { a: "aaaa", b: "bbbb", c: "cccc", huge: "h".repeat(11) };
    const { at, open, cache } = await store(files, { "firn.s3.cache.bytes": "10" });
    const [reading, other] = [await open(), await open()];
    const paths = await reading.localPaths(Object.keys(files).map(at));
    await textAt(other, at("a"));
    await other.close();
    expect(paths.map((path) => readFileSync(path, "utf8"))).toEqual(Object.values(files));
    await reading.close();
    expect(readdirSync(cache).map((name) => statSync(join(cache, name)).size)).toEqual([4, 4]);
  });
});
