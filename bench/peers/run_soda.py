"""Usage: run_soda.py CONTRACT PARQUET_FILE. Prints what each check measured, in the order of the checks' names."""

import json
import os
import sys

os.environ["SODA_CORE_TELEMETRY_ENABLED"] = "false"

import duckdb
from soda_core.contracts import verify_contract_locally
from soda_duckdb.common.data_sources.duckdb_data_source import DuckDBDataSourceImpl

contract, source = sys.argv[1:]
# Given the file itself, Soda would first copy it into a table.
connection = duckdb.connect(config={"autoinstall_known_extensions": False})
connection.read_parquet(source).create_view("orders")
data_source = DuckDBDataSourceImpl.from_existing_cursor(connection, "bench")
outcome = verify_contract_locally(data_sources=[data_source], contract_file_path=contract)
if not outcome.is_ok:
    sys.exit(outcome.get_errors_str() or "a check failed")
checks = sorted(outcome.contract_verification_results[0].check_results, key=lambda result: int(result.check.name))
print(json.dumps([result.threshold_value for result in checks], default=str))
