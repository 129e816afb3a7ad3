import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { days, fileSession, readOne } from "../support/files.js";

test("text gives a row for each line, or for each file", async () => {
  const text = 'a,"b\r\n\n\0 é\\|c';
  const { read } = await fileSession({ "in.txt": text, "in.txt.gz": gzipSync(text), "empty.txt": "" });
  expect(await read("in.txt")).toEqual({ schema: "value string", rows: [['a,"b'], [""], ["\0 é\\|c"]] });
  expect((await read("in.txt.gz", { wholetext: "true" })).rows).toEqual([[text]]);
  expect((await read("in.txt", { lineSep: "\\|" })).rows).toEqual([['a,"b\r\n\n\0 é'], ["c"]]);
  expect((await read("empty.txt")).rows).toEqual([]);
});

const BOOKS = `<?xml version="1.0"?>
<shelf xmlns:n="urn:n">
  <book id="1"><title> A &amp; <![CDATA[<B>]]> </title><price>2</price><tag>x</tag><tag>y</tag><n:zip>00501</n:zip></book>
  <book id="2"><title/><price unit="EUR">1.5</price><tag>z</tag><day>2024-02-29</day></book>
</shelf>`;

test("XML has attributes, text and repeated elements as Spark names them", async () => {
  expect(await readOne("in.xml", BOOKS)).toEqual({
    schema:
      "_id bigint, day date, n:zip string, price struct<_VALUE:double,_unit:string>, tag array<string>, title string",
    rows: [
      [1n, null, "00501", [2, null], ["x", "y"], "A & <B>"],
      [2n, days("2024-02-29"), null, [1.5, "EUR"], ["z"], ""],
    ],
    warnings: [],
  });
  const options = { rowTag: "book", excludeAttribute: "true", ignoreNamespace: "true", inferSchema: "false" };
  expect((await readOne("in.xml", BOOKS, options)).schema).toBe(
    "day string, price string, tag array<string>, title string, zip string",
  );
});

test("XML under a schema counts what does not fit", async () => {
  const { rows, warnings } = await readOne("in.xml", BOOKS, { schema: "price int, _corrupt_record string" });
  expect(rows).toEqual([
    [2, null],
    [null, expect.stringMatching(/^<book id="2">.*<\/book>$/)],
  ]);
  expect(warnings).toEqual([expect.stringMatching(/1 bad cell.*line 4 of in.xml: "price"/)]);
});

test("XML heeds its declared encoding, and asks which element is a row", async () => {
  const latin = Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><r><ROW><a>é</a></ROW><other/></r>', "latin1");
  expect((await readOne("in.xml", latin)).rows).toEqual([["é"]]);
  await expect(readOne("in.xml", "<r><head/><item/></r>")).rejects.toMatchObject({
    hint: "set rowTag to one of: head, item",
  });
  await expect(readOne("in.xml", BOOKS, { rowTag: "boook" })).rejects.toMatchObject({ hint: 'did you mean "book"?' });
});

test("bzip2 is read through all of its streams, and refused when cut short or changed", async () => {
  // Two outputs of Python's bz2.compress, one after the other.
  const whole = Buffer.from(
    "QlpoOTFBWSZTWTyFQRIAAAFBAAAQMAAgADDMDHqCcXckU4UJA8hUESBCWmg5MUFZJlNZBXuv0AAAAUAUABAAIAgAIAAhmBmBYXckU4UJAFe6/QA=",
    "base64",
  );
  const cuts = [2, 7, 20, 38, 45, 60, whole.length - 1].map((length) => [
    `${length}.txt.bz2`,
    whole.subarray(0, length),
  ]);
  const damaged = { ...Object.fromEntries(cuts), "changed.txt.bz2": whole.map((byte, at) => (at === 11 ? 0 : byte)) };
  const { read } = await fileSession({ "in.txt.bz2": whole, ...damaged });
  expect((await read("in.txt.bz2")).rows).toEqual([["a"], ["b"], ["é"]]);
  for (const name of Object.keys(damaged))
    await expect(read(name), name).rejects.toMatchObject({ code: "corrupt-file" });
});
