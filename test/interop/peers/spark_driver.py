"""A local Spark that answers SQL in the form of `firn sql --format json`.

The argument is the start-up conf, as JSON. Each line of input is {"sql", "conf"}, and gets one line of output.
A line {"script", "function", "args"} calls a function of a Python file with the session, for what SQL cannot say.
Values are read from Spark's own binary rows, because PySpark's conversions drop digits, zones and map order.
"""

import base64
import json
import math
import os
import runpy
import struct
import sys
from decimal import Decimal

from pyspark.sql import SparkSession
from pyspark.sql import types as T

QUICK_AND_LOCAL = {
    "spark.master": "local[1]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "2g",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xss16m -Duser.timezone=UTC -Dfile.encoding=UTF-8",
    "spark.log.level": "OFF",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.ansi.enabled": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.ui.explainMode": "simple",
}

FIXED_WIDTH = {
    T.BooleanType: "?", T.ByteType: "b", T.ShortType: "h", T.IntegerType: "i", T.FloatType: "f", T.DoubleType: "d",
    T.DateType: "i", T.YearMonthIntervalType: "i",
}  # fmt: skip


def start(conf):
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    return SparkSession.builder.config(map={**QUICK_AND_LOCAL, **conf}).getOrCreate()


def quoted(text):
    return json.dumps(text, ensure_ascii=False)


def floating(value, code):
    if math.isnan(value):
        return '"NaN"'
    if math.isinf(value):
        return '"Infinity"' if value > 0 else '"-Infinity"'
    if code == "f":
        for digits in range(1, 10):
            short = float(f"{value:.{digits}g}")
            if abs(short) < 3.4028236e38 and struct.pack("f", short) == struct.pack("f", value):
                return repr(short)
    return repr(value)


class RowReader:
    """Turns the bytes of an UnsafeRow into JSON text."""

    def __init__(self, spark):
        self.catalyst = spark._jvm.org.apache.spark.sql.catalyst
        self.spark = spark
        self.formatters = {}

    def members(self, data, types):
        start = (len(types) + 63) // 64 * 8
        return [self.slot(data, 0, index, start + 8 * index, kind) for index, kind in enumerate(types)]

    def elements(self, data, kind):
        (count,) = struct.unpack_from("<q", data)
        start = 8 + (count + 63) // 64 * 8
        width = struct.calcsize(FIXED_WIDTH.get(type(kind), "q"))
        return [self.slot(data, 8, index, start + width * index, kind) for index in range(count)]

    def slot(self, data, nulls, index, at, kind):
        if data[nulls + index // 8] >> index % 8 & 1:
            return "null"
        code = FIXED_WIDTH.get(type(kind), "q")
        (word,) = struct.unpack_from(f"<{code}", data, at)
        if isinstance(kind, (T.FloatType, T.DoubleType)):
            return floating(word, code)
        if isinstance(kind, (T.BooleanType, T.IntegralType)):
            return json.dumps(word)
        if isinstance(kind, (T.DateType, T.TimestampType, T.TimestampNTZType)):
            return quoted(self.formatter(kind)(word))
        if isinstance(kind, T.AnsiIntervalType):
            return quoted(self.interval(word, kind))
        if isinstance(kind, T.TimeType):
            return quoted(time_of_day(word))
        body = data[word >> 32 :][: word & 0xFFFFFFFF]
        if isinstance(kind, T.DecimalType):
            unscaled = word if kind.precision <= 18 else int.from_bytes(body, "big", signed=True)
            return f"{Decimal(f'{unscaled}E-{kind.scale}'):f}"
        return self.variable_width(body, kind)

    def variable_width(self, body, kind):
        if isinstance(kind, T.BinaryType):
            return quoted(base64.b64encode(body).decode())
        if isinstance(kind, T.CalendarIntervalType):
            interval = self.spark._jvm.org.apache.spark.unsafe.types.CalendarInterval(*struct.unpack("<iiq", body))
            return quoted(interval.toString())
        if isinstance(kind, T.ArrayType):
            return f"[{','.join(self.elements(body, kind.elementType))}]"
        if isinstance(kind, T.MapType):
            (size,) = struct.unpack_from("<q", body)
            keys = [key if key[0] == '"' else quoted(key) for key in self.elements(body[8:], kind.keyType)]
            values = self.elements(body[8 + size :], kind.valueType)
        elif isinstance(kind, T.StructType):
            keys = map(quoted, kind.names)
            values = self.members(body, [field.dataType for field in kind])
        else:
            return quoted(body.decode(errors="replace"))
        return "{" + ",".join(f"{key}:{value}" for key, value in zip(keys, values)) + "}"

    def formatter(self, kind):
        if kind not in self.formatters:
            util = self.catalyst.util
            zone = self.spark.conf.get("spark.sql.session.timeZone") if kind == T.TimestampType() else "UTC"
            self.formatters[kind] = (
                util.DateFormatter.apply()
                if kind == T.DateType()
                else util.TimestampFormatter.getFractionFormatter(util.DateTimeUtils.getZoneId(zone))
            ).format
        return self.formatters[kind]

    def interval(self, word, kind):
        util = self.catalyst.util
        months = isinstance(kind, T.YearMonthIntervalType)
        show = util.IntervalUtils.toYearMonthIntervalString if months else util.IntervalUtils.toDayTimeIntervalString
        return show(word, util.IntervalStringStyles.ANSI_STYLE(), kind.startField, kind.endField)


def time_of_day(nanos):
    seconds, fraction = divmod(nanos, 10**9)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}" + f".{fraction:09}".rstrip("0").rstrip(".")


def result_of(spark, sql):
    spark._jvm.org.apache.spark.sql.classic.SparkSession.setActiveSession(spark._jsparkSession)
    frame = spark.sql(sql)
    fields = frame.schema.fields
    reader = RowReader(spark)
    # Dataset.collect would hand the session's settings to the tasks; executeCollect does not.
    for key, value in spark.conf.getAll.items():
        if key.startswith("spark.sql."):
            spark.sparkContext.setLocalProperty(key, value)
    rows = [
        f"[{','.join(reader.members(bytes(row.getBytes()), [field.dataType for field in fields]))}]"
        for row in frame._jdf.queryExecution().executedPlan().executeCollect()
    ]
    columns = [{"name": field.name, "type": field.dataType.simpleString()} for field in fields]
    return f'{{"columns":{json.dumps(columns, separators=(",", ":"))},"rows":[{",".join(rows)}]}}'


def error_of(error):
    cause = getattr(error, "java_exception", None)
    condition = error.getCondition() if hasattr(error, "getCondition") else None
    if cause is None:
        return {"code": condition or type(error).__name__, "message": str(error).split("\nJVM stacktrace")[0][:2000]}
    while cause.getCause() is not None:
        cause = cause.getCause()
    message = cause.getMessage() or ""
    code = message[1:].split("]")[0] if message.startswith("[") else cause.getClass().getSimpleName()
    return {"code": code, "message": message[:2000]}


def answer(spark, sql, conf):
    """One line of JSON. `conf` holds for this statement only."""
    before = {key: spark.conf.get(key, None) for key in conf}
    try:
        for key, value in conf.items():
            spark.conf.set(key, value)
        return result_of(spark, sql)
    except Exception as error:
        return json.dumps({"error": error_of(error)})
    finally:
        spark._jsc.sc().getLocalProperties().clear()
        for key, value in before.items():
            spark.conf.unset(key) if value is None else spark.conf.set(key, value)


def call(spark, script, function, args):
    try:
        return json.dumps({"rows": [[runpy.run_path(script)[function](spark, *args)]]})
    except Exception as error:
        return json.dumps({"error": error_of(error)})


def main():
    # The JVM inherits standard output, so answers go to a copy of it that nothing else writes to.
    answers = os.fdopen(os.dup(1), "w", buffering=1, encoding="utf-8")
    os.dup2(2, 1)
    spark = start(json.loads(sys.argv[1]))
    for line in sys.stdin.buffer:
        request = json.loads(line)
        print((call if "script" in request else answer)(spark, **request), file=answers)
    jvm = spark.sparkContext._gateway.proc
    spark.stop()
    jvm.stdin.close()
    jvm.wait()


if __name__ == "__main__":
    main()
