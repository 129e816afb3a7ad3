"""Writes and reads files with pyarrow, fastavro and openpyxl.

    peer.py write FOLDER ROWS   writes each format in several ways, and expected.json with their rows
    peer.py read FILE...        prints each file's rows

Rows are printed as firn holds them: numbers as digits, dates as days, times as microseconds, decimals unscaled.
test/inputs/fixtures holds some of the files of `write FOLDER 12`.
"""
import datetime as dt
import decimal
import json
import random
import sys
import uuid
from pathlib import Path

import fastavro
import openpyxl
import pyarrow as pa
import pyarrow.orc as orc
import pyarrow.parquet as pq

decimal.getcontext().prec = 60
UTC = dt.timezone.utc
EPOCH = dt.datetime(1970, 1, 1)
MICROSECOND = dt.timedelta(microseconds=1)
rng = random.Random(7)


def plain(value, is_map=False):
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, dict):
        pairs = [[key, plain(item, key == "tags")] for key, item in value.items()]
        return pairs if is_map else [item for _, item in pairs]
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, dt.datetime):
        return str((value.replace(tzinfo=None) - (value.utcoffset() or dt.timedelta()) - EPOCH) // MICROSECOND)
    if isinstance(value, dt.date):
        return str((value - EPOCH.date()).days)
    if isinstance(value, dt.time):
        return plain(dt.datetime.combine(EPOCH, value))
    if isinstance(value, decimal.Decimal):
        return str(int(value.scaleb(-value.as_tuple().exponent)))
    return str(value).removesuffix(".0").replace("nan", "NaN").replace("inf", "Infinity")


def maybe(make):
    return lambda index: None if rng.random() < 0.2 else make(index)


def signed(bits):
    return lambda index: [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1][index] if index < 2 else rng.getrandbits(bits) - 2 ** (bits - 1)


def moment(_):
    return EPOCH + rng.randint(-(10**15), 4 * 10**15) * MICROSECOND


def money(digits, scale):
    return lambda _: decimal.Decimal(rng.randint(1 - 10**digits, 10**digits - 1)).scaleb(-scale)


def logical(stored, kind, **more):
    return {"type": stored, "logicalType": kind, **more}


def point(_):
    return {"x": maybe(signed(32))(9), "path": maybe(lambda _: [maybe(lambda _: "é")(0) for _ in range(rng.randint(0, 3))])(0)}


POINT = pa.struct([("x", pa.int32()), ("path", pa.list_(pa.string()))])
AVRO_POINT = {"type": "record", "name": "point", "namespace": "geo", "fields": [
    {"name": "x", "type": ["int", "null"]},
    {"name": "path", "type": ["null", {"type": "array", "items": ["null", "string"]}]},
]}

# Name, Spark's type, Arrow's, Avro's, and the values. The integers are shaped to draw out each of ORC's encodings.
COLUMNS = [
    ("rising", "bigint", pa.int64(), "long", lambda index: index * index - 50),
    ("steady", "bigint", pa.int64(), "long", lambda index: -(index // 5 if index % 1000 < 500 else index * 3)),
    ("spiky", "bigint", pa.int64(), "long", lambda index: 10**12 + index if index % 97 == 5 else rng.randint(-20, 100)),
    ("flag", "boolean", pa.bool_(), "boolean", maybe(lambda _: rng.random() < 0.5)),
    ("tiny", "tinyint", pa.int8(), None, maybe(signed(8))),
    ("small", "smallint", pa.int16(), None, maybe(signed(16))),
    ("medium", "int", pa.int32(), "int", signed(32)),
    ("large", "bigint", pa.int64(), "long", signed(64)),
    ("single", "float", pa.float32(), "float", maybe(lambda _: rng.randint(-999, 999) / 8)),
    ("ratio", "double", pa.float64(), "double", maybe(lambda _: rng.choice([0.1, -2.5, float("nan"), float("-inf")]))),
    ("word", "string", pa.string(), "string", maybe(lambda _: rng.choice(["", "Zoë", "雪 🙂", "a rather longer text"]))),
    ("blob", "binary", pa.binary(), "bytes", maybe(lambda _: rng.randbytes(rng.randint(0, 15)))),
    ("price", "decimal(9,2)", pa.decimal128(9, 2), logical("bytes", "decimal", precision=9, scale=2), maybe(money(9, 2))),
    ("vast", "decimal(38,10)", pa.decimal128(38, 10), logical("fixed", "decimal", name="vast", size=16, precision=38, scale=10), maybe(money(38, 10))),
    ("day", "date", pa.date32(), logical("int", "date"), maybe(lambda _: dt.date.fromordinal(rng.randint(1, 3_000_000)))),
    ("instant", "timestamp", pa.timestamp("us", "UTC"), logical("long", "timestamp-micros"), maybe(lambda _: moment(0).replace(tzinfo=UTC))),
    ("points", "array<struct<x:int,path:array<string>>>", pa.list_(POINT), {"type": "array", "items": ["null", AVRO_POINT]}, maybe(lambda _: [maybe(point)(0) for _ in range(rng.randint(0, 2))])),
    ("tags", "map<string,bigint>", pa.map_(pa.string(), pa.int64()), {"type": "map", "values": ["null", "long"]}, maybe(lambda _: {key: maybe(signed(64))(9) for key in "ab"[: rng.randint(0, 2)]})),
    ("origin", "struct<x:int,path:array<string>>", POINT, "geo.point", maybe(point)),
]
LOCAL = ("local", "timestamp_ntz", pa.timestamp("us"), logical("long", "local-timestamp-micros"), maybe(moment))
CLOCK = ("clock", "time(6)", pa.time64("us"), logical("long", "time-micros"), maybe(lambda _: moment(0).time()))
WHOLE_SECONDS = maybe(lambda _: moment(0).replace(microsecond=0, tzinfo=UTC))
ARROW_ONLY = [
    ("coded", "string", pa.dictionary(pa.int8(), pa.string()), None, maybe(lambda _: rng.choice("xyz"))),
    ("wide", "string", pa.large_string(), None, maybe(str)),
    ("viewed", "string", pa.string_view(), None, maybe(lambda index: "v" * (index % 20))),
    ("unsigned", "decimal(20,0)", pa.uint64(), None, lambda index: 2**64 - 1 - index),
    ("pair", "array<int>", pa.list_(pa.uint16(), 2), None, lambda index: [index % 9, 65535]),
    ("many", "array<int>", pa.large_list(pa.int32()), None, maybe(lambda index: [index] * (index % 3))),
    ("seconds", "timestamp", pa.timestamp("s", "UTC"), None, WHOLE_SECONDS),
    ("nanos", "timestamp_ntz", pa.timestamp("ns"), None, maybe(moment)),
    ("day64", "date", pa.date64(), None, maybe(lambda _: moment(0).date())),
    ("code", "binary", pa.binary(3), None, maybe(lambda _: rng.randbytes(3))),
    ("nothing", "void", pa.null(), None, lambda _: None),
]
AVRO_ONLY = [
    ("suit", "string", None, {"type": "enum", "name": "suit", "symbols": ["A", "B"]}, maybe(lambda _: rng.choice("AB"))),
    ("millis", "timestamp", None, logical("long", "timestamp-millis"), WHOLE_SECONDS),
    ("id", "string", None, logical("string", "uuid"), lambda _: str(uuid.UUID(int=rng.getrandbits(128)))),
    ("widened", "bigint", None, ["int", "long"], lambda index: [1, 2**40][index % 2]),
]


class Sample:
    def __init__(self, columns, count):
        self.columns = columns
        self.rows = [{name: make(index) for name, *_, make in columns} for index in range(count)]
        self.expected = {"schema": ", ".join(f"{name} {type}" for name, type, *_ in columns), "rows": plain(self.rows)}

    def table(self):
        return pa.Table.from_pylist(self.rows, pa.schema([(name, type) for name, _, type, *_ in self.columns]))

    def avro_schema(self):
        nullable = lambda type: ["null", *type] if isinstance(type, list) else ["null", type]
        return {"type": "record", "name": "row", "fields": [{"name": name, "type": nullable(type)} for name, _, _, type, _ in self.columns]}


def write_workbook(path, count):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["nothing here"])
    sheet = book.create_sheet("Orders")
    for row in [["Orders of May"], [], [" id", "name", "kg", "day", "at", "paid", "zip"]]:
        sheet.append(row)
    rows = []
    for index in range(count):
        at = dt.datetime(2024, 2, 28, 23, 59, 59) + dt.timedelta(hours=index)
        name = None if index % 3 == 1 else f'Zoë & "<{index}>"\nsecond line'
        row = [index, name, index + 0.1, at.date(), at, index % 2 == 0, 501 if index % 2 == 0 else None]
        sheet.append(row)
        sheet.cell(sheet.max_row, 7).number_format = "00000"
        rows.append([*row[:6], row[6] and "00501"])
    book.save(path)
    return {"schema": "id int, name string, kg double, day date, at timestamp, paid boolean, zip string", "rows": plain(rows)}


def write(folder, count):
    expected = []

    def group(sample, writers):
        expected.append({"files": list(writers), **sample.expected})
        for name, writer in writers.items():
            writer(folder / name)

    common = Sample(COLUMNS, count)
    as_orc = lambda **options: lambda path: orc.write_table(common.table(), path, stripe_size=2**16, **options)
    group(common, {
        **{f"{codec}.orc": as_orc(compression=codec) for codec in ["uncompressed", "zlib", "snappy", "lz4", "zstd"]},
        "v11.orc": as_orc(file_version="0.11"),
        "dictionary.orc": as_orc(dictionary_key_size_threshold=1.0, compression="zlib"),
        "int96.parquet": lambda path: pq.write_table(common.table(), path, use_deprecated_int96_timestamps=True),
    })

    arrow = Sample([*COLUMNS, LOCAL, CLOCK, *ARROW_ONLY], count)

    def as_arrow(new, codec):
        def writer(path):
            table = arrow.table()
            with new(path, table.schema, options=pa.ipc.IpcWriteOptions(compression=codec)) as file:
                file.write_table(table, max_chunksize=count // 2 + 1)
        return writer

    group(arrow, {
        **{f"{codec}.arrow": as_arrow(pa.ipc.new_file, codec) for codec in ["lz4", "zstd"]},
        "plain.arrow": as_arrow(pa.ipc.new_file, None),
        "stream.arrow": as_arrow(pa.ipc.new_stream, None),
    })

    avro = Sample([column for column in [*COLUMNS, LOCAL, CLOCK, *AVRO_ONLY] if column[3]], count)

    def as_avro(codec):
        def writer(path):
            with open(path, "wb") as file:
                fastavro.writer(file, avro.avro_schema(), avro.rows, codec=codec, sync_interval=1000)
        return writer

    group(avro, {f"{codec}.avro": as_avro(codec) for codec in ["null", "deflate", "snappy", "zstandard"]})
    options = {"sheetName": "orders", "inferSchema": "true"}
    expected.append({"files": ["orders.xlsx"], "options": options, **write_workbook(folder / "orders.xlsx", count)})
    (folder / "expected.json").write_text(json.dumps(expected, separators=(",", ":")))


def read(path):
    if path.endswith(".avro"):
        with open(path, "rb") as file:
            return plain(list(fastavro.reader(file)))
    table = pq.read_table(path) if path.endswith(".parquet") else pa.ipc.open_file(path).read_all()
    table.validate(full=True)
    return plain(table.to_pylist())


if sys.argv[1] == "write":
    write(Path(sys.argv[2]), int(sys.argv[3]))
else:
    print(json.dumps([read(path) for path in sys.argv[2:]]))
