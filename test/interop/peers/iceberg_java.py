"""Iceberg's Java library, reached through a Spark session's JVM."""

import glob
import os
import uuid

import pyspark


def java_array(spark, kind, items):
    array = spark.sparkContext._gateway.new_array(kind, len(items))
    array[:] = items
    return array


def start_rest_server(spark, source, classes, jars, properties):
    """Its class loader is its own, because Spark's Iceberg jar has the same classes with shaded dependencies."""
    jvm = spark._jvm
    paths = [*jars, *glob.glob(os.path.join(pyspark.__path__[0], "jars", "*.jar"))]
    options = java_array(spark, jvm.String, ["-proc:none", "-cp", ":".join(paths), "-d", classes, source])
    if jvm.com.sun.tools.javac.Main.compile(options) != 0:
        raise RuntimeError(f"{source} does not compile")
    urls = java_array(spark, jvm.java.net.URL, [jvm.java.io.File(path).toURI().toURL() for path in [classes, *paths]])
    # JDBC looks for drivers only once, in the class loader of whoever asks first.
    jvm.java.sql.DriverManager.getDrivers()
    loader = jvm.java.net.URLClassLoader(urls, jvm.ClassLoader.getPlatformClassLoader())
    server = loader.loadClass("RestCatalogServer")
    # Py4J remembers a method by the name of its class, which a second server shares with the first.
    start = server.getMethod("start", java_array(spark, jvm.Class, [jvm.Class.forName("java.util.Map")]))
    return start.invoke(server.newInstance(), java_array(spark, jvm.Object, [jvm.java.util.HashMap(properties)]))


def delete_equal(spark, name, columns, rows, partition=None):
    """Commits an equality delete file, as Flink would. `partition` is the tuple of a partitioned table."""
    iceberg = spark._jvm.org.apache.iceberg
    table = iceberg.spark.Spark3Util.loadIcebergTable(spark._jsparkSession, name)
    schema = table.schema().select(columns)

    def record(kind, names, values):
        made = iceberg.data.GenericRecord.create(kind)
        for column, value in zip(names, values):
            made.setField(column, value)
        return made

    field_ids = java_array(spark, spark._jvm.int, [schema.findField(column).fieldId() for column in columns])
    factory = iceberg.data.GenericFileWriterFactory.Builder(table).equalityFieldIds(field_ids)
    file = table.io().newOutputFile(f"{table.location()}/data/{uuid.uuid4()}-deletes.parquet")
    key = partition and record(table.spec().partitionType(), partition.keys(), partition.values())
    writer = (
        factory.equalityDeleteRowSchema(schema)
        .build()
        .newEqualityDeleteWriter(iceberg.encryption.EncryptedFiles.plainAsEncryptedOutput(file), table.spec(), key)
    )
    for row in rows:
        writer.write(record(schema, columns, row))
    writer.close()
    table.newRowDelta().addDeletes(writer.toDeleteFile()).commit()
