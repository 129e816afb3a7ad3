"""Usage: run_pyiceberg.py load|upsert PARQUET_FILE. Works on lake/shop/orders, and prints its new metadata file."""

import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyiceberg.catalog.memory import InMemoryCatalog
from pyiceberg.transforms import DayTransform

action, source = sys.argv[1:]
folder = Path("lake/shop/orders").resolve()
catalog = InMemoryCatalog("lake", warehouse=str(folder.parents[1]))
catalog.create_namespace("shop")

if action == "load":
    rows = pq.read_table(source, filters=pc.field("status") != "cancelled")
    rows = rows.set_column(rows.schema.get_field_index("region"), "region", pc.utf8_upper(rows["region"]))
    rows = rows.append_column("amount", pc.multiply(rows["price"], rows["quantity"]).cast(pa.decimal128(14, 2)))
    # The level at which DuckDB and Spark write.
    codec = {"write.parquet.compression-codec": "zstd", "write.parquet.compression-level": "3"}
    with catalog.create_table_transaction("shop.orders", rows.schema, str(folder), properties=codec) as transaction:
        with transaction.update_spec() as spec:
            spec.add_field("placed_at", DayTransform())
        transaction.append(rows)
else:
    table = catalog.register_table("shop.orders", str(folder / "metadata/v1.metadata.json"))
    table.upsert(pq.read_table(source), join_cols=["id"])
print(catalog.load_table("shop.orders").metadata_location)
