"""Usage: tpc.py tpch|tpcds SCALE FOLDER. Writes each table as Parquet, and the queries as queries.json."""
import importlib
import json
import sys
from pathlib import Path

import duckdb

suite, scale, folder = sys.argv[1], float(sys.argv[2]), Path(sys.argv[3])
package = Path(importlib.import_module(f"duckdb_extension_{suite}").__path__[0])
database = duckdb.connect(config={"autoinstall_known_extensions": False})
database.execute("SET enable_progress_bar = false")
database.load_extension(str(next(package.rglob(f"{suite}.duckdb_extension"))))
database.execute(f"CALL {'dbgen' if suite == 'tpch' else 'dsdgen'}(sf = {scale})")
for (table,) in database.execute("SHOW TABLES").fetchall():
    database.table(table).write_parquet(str(folder / f"{table}.parquet"))
queries = database.execute(f"SELECT query FROM {suite}_queries() ORDER BY query_nr").fetchall()
(folder / "queries.json").write_text(json.dumps([query.strip().rstrip(";") for (query,) in queries]))
