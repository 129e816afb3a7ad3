-- Stops the query with a firn error code. See src/database/errors.ts for the way back.
CREATE MACRO firn_fail(code, message) AS error('[firn:' || code || '] ' || message);
