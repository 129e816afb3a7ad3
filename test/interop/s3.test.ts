// One file, so that all of these share one server.
import "./s3/world.js";
import "./s3/access.js";
import "./s3/transfers.js";
import "./s3/files.js";
import "./s3/tables.js";
