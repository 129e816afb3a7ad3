"""PyIceberg behind lines of JSON: {"action", "table", "args"} gets {"rows"} or {"error"}."""

import base64
import json
import runpy
import sys
import traceback
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from uuid import UUID

import pyarrow as pa
from pyiceberg import expressions
from pyiceberg.catalog import load_catalog
from pyiceberg.partitioning import PartitionSpec
from pyiceberg.schema import Schema
from pyiceberg.table import StaticTable
from spark_driver import floating, quoted


def value_json(value, kind):
    if value is None:
        return "null"
    if pa.types.is_map(kind):
        keys = [value_json(key, kind.key_type) for key, _ in value]
        values = [value_json(item, kind.item_type) for _, item in value]
        return "{" + ",".join(f"{key if key[0] == chr(34) else quoted(key)}:{item}" for key, item in zip(keys, values)) + "}"
    if isinstance(value, dict):
        return "{" + ",".join(f"{quoted(field.name)}:{value_json(value[field.name], field.type)}" for field in kind) + "}"
    if isinstance(value, list):
        return f"[{','.join(value_json(item, kind.value_type) for item in value)}]"
    if isinstance(value, float):
        return floating(value, "f" if kind == pa.float32() else "d")
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, bytes):
        return quoted(base64.b64encode(value).decode())
    if isinstance(value, (datetime, time)):
        text = value.replace(tzinfo=None).isoformat(timespec="microseconds")
        return quoted(text.replace("T", " ").rstrip("0").rstrip("."))
    return quoted(str(value) if isinstance(value, (date, UUID)) else value)


def rows_json(rows):
    lines = (",".join(value_json(row[field.name], field.type) for field in rows.schema) for row in rows.to_pylist())
    return f"[{','.join(f'[{line}]' for line in lines)}]"


@cache
def catalog_with(properties):
    return load_catalog(**json.loads(properties))


def catalog_of(table):
    return catalog_with(json.dumps(table["catalog"]))


def load(table):
    if "metadata" in table:
        return StaticTable.from_metadata(table["metadata"], table.get("properties", {}))
    return catalog_of(table).load_table(table["name"])


def scan(table, where="true", ref=None, snapshot=None):
    reading = load(table).scan(where, snapshot_id=snapshot and int(snapshot))
    return rows_json((reading.use_ref(ref) if ref else reading).to_arrow())


def ids(table, filters):
    loaded = load(table)
    by_id = {row["id"]: row for row in loaded.scan().to_arrow().to_pylist()}

    def passing(test, column, *source):
        condition = getattr(expressions, test)(column, *(by_id[key][column] for key in source))
        return sorted(loaded.scan(condition, ("id",)).to_arrow()["id"].to_pylist())

    return json.dumps([passing(*one) for one in filters])


def create(table, schema, spec):
    catalog = catalog_of(table)
    catalog.create_namespace_if_not_exists(table["name"].rpartition(".")[0])
    catalog.create_table(table["name"], Schema.model_validate(schema), partition_spec=PartitionSpec.model_validate(spec))


def append(table, rows):
    loaded = load(table)
    schema = loaded.schema().as_arrow()
    loaded.append(pa.Table.from_pylist([dict(zip(schema.names, row)) for row in rows], schema))


def delete(table, where):
    load(table).delete(where)


def call(_, script, name, args):
    return rows_json(runpy.run_path(script)[name](*args))


def main():
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    for line in sys.stdin.buffer:
        request = json.loads(line)
        try:
            rows = globals()[request["action"]](request.get("table"), **request["args"])
            print(f'{{"rows":{rows or "[]"}}}')
        except Exception:
            print(json.dumps({"error": {"message": traceback.format_exc()[-3000:]}}))


if __name__ == "__main__":
    main()
