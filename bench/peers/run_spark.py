"""Usage: run_spark.py WAREHOUSE JAR. Each line of input is a list of statements, and gets a line with their rows."""

import json
import os
import re
import sys
from pathlib import Path

from pyspark.sql import SparkSession

warehouse, jar = sys.argv[1:]
cores = len(os.sched_getaffinity(0))
# The JVM inherits standard output, so answers go to a copy of it that nothing else writes to.
answers = os.fdopen(os.dup(1), "w", buffering=1)
os.dup2(2, 1)
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
settings = {
    "spark.master": f"local[{cores}]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "6g",
    "spark.driver.extraClassPath": jar,
    "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.log.level": "ERROR",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.ansi.enabled": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": 2 * cores,
    "spark.sql.autoBroadcastJoinThreshold": "64m",
    "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
    "spark.sql.catalog.lake.type": "hadoop",
    "spark.sql.catalog.lake.warehouse": warehouse,
    # The tables are put back between runs.
    "spark.sql.catalog.lake.cache-enabled": "false",
    # The rows come in the order of their partitions, so a shuffle before the write would be wasted.
    "spark.sql.iceberg.distribution-mode": "none",
    "spark.sql.iceberg.compression-codec": "zstd",
}
spark = SparkSession.builder.config(map=settings).getOrCreate()
jvm = spark.sparkContext._gateway.proc
try:
    for line in sys.stdin:
        results = [spark.sql(statement).collect() for statement in json.loads(line)]
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{jvm.pid}/status").read_text())
        print(json.dumps({"results": results, "bytes": int(peak[1]) * 1024}, default=str), file=answers)
finally:
    spark.stop()
    jvm.stdin.close()
    jvm.wait()
