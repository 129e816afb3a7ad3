// One file, so that all of these share one Spark, one PyIceberg and one PostgreSQL.
import "./iceberg/world.js";
import "./iceberg/sql-catalog.js";
import "./iceberg/rest-catalog.js";
import "./iceberg/types.js";
import "./iceberg/spark-writes.js";
import "./iceberg/avro.js";
import "./iceberg/on-s3.js";
import "./iceberg/turns.js";
import "./iceberg/metadata-tables.js";
import "./iceberg/flights.js";
