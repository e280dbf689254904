-- The views read functions and not the tables, so that not even EXPLAIN ANALYZE can count the rows
-- that the caller may not see.

CREATE FUNCTION koios._may_read(role oid, source bigint, reader bigint) RETURNS boolean
    AS 'MODULE_PATHNAME', 'koios_may_read' LANGUAGE C STABLE PARALLEL SAFE;
CREATE FUNCTION koios._has_role(role oid, roles bigint[]) RETURNS boolean
    AS 'MODULE_PATHNAME', 'koios_has_role' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._is_build_worker(pid int) RETURNS boolean
    AS 'MODULE_PATHNAME', 'koios_is_build_worker' LANGUAGE C STRICT;
COMMENT ON FUNCTION koios._may_read IS 'internal: whether a role may see a set';
COMMENT ON FUNCTION koios._has_role IS 'internal: whether a role has the privileges of one of some roles';
COMMENT ON FUNCTION koios._is_build_worker IS 'internal: whether a process is a background build';

CREATE FUNCTION koios._list_models() RETURNS TABLE (
    name text, kind text, owner name, grantees name[], fold boolean, numbers_must_agree boolean,
    entries bigint, dimensions int, size_bytes bigint, definition text, fingerprint text, created_at timestamptz,
    text_rules int
) AS 'MODULE_PATHNAME', 'koios_list_models' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
CREATE VIEW koios.models AS SELECT * FROM koios._list_models();
COMMENT ON VIEW koios.models IS 'the models that you may use';

CREATE FUNCTION koios._list_collections() RETURNS TABLE (name text, model text, owner name, grantees name[])
    AS 'MODULE_PATHNAME', 'koios_list_collections' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
CREATE FUNCTION koios._collection_state(collection text) RETURNS TABLE (
    sets bigint, elements bigint, pending_changes bigint, built_at timestamptz, build_time interval,
    index_bytes bigint, neighbor_alpha float8, device text, approximate boolean, text_rules int
) AS 'MODULE_PATHNAME', 'koios_collection_state' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 1;
CREATE VIEW koios.collections AS SELECT * FROM koios._list_collections() c, koios._collection_state(c.name);
COMMENT ON VIEW koios.collections IS 'the collections that you may use; counts cover the sets that you may see';

CREATE FUNCTION koios._list_sets(collection text) RETURNS TABLE (
    name text, source_table text, source_column text, size int, indexed boolean, updated_at timestamptz,
    stale boolean, row_count bigint, is_unique boolean
) AS 'MODULE_PATHNAME', 'koios_list_sets' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED;
CREATE VIEW koios.sets AS SELECT c.name AS collection, s.* FROM koios._list_collections() c, koios._list_sets(c.name) s;
COMMENT ON VIEW koios.sets IS 'the sets that you may see';

CREATE FUNCTION koios._list_stale_columns(collection text) RETURNS TABLE (source_table text, source_column text, is_new boolean)
    AS 'MODULE_PATHNAME', 'koios_list_stale_columns' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 10;
CREATE VIEW koios.stale_columns AS
SELECT c.name AS collection, s.* FROM koios._list_collections() c, koios._list_stale_columns(c.name) s;
COMMENT ON VIEW koios.stale_columns IS 'the followed columns that are new or may have changed, which refresh_stale would read';

CREATE FUNCTION koios._list_skipped() RETURNS TABLE (collection text, source_table text, source_column text, reason text)
    AS 'MODULE_PATHNAME', 'koios_list_skipped' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
CREATE VIEW koios.skipped AS SELECT * FROM koios._list_skipped();
COMMENT ON VIEW koios.skipped IS 'the columns of followed schemas that were left out or could not be read, and why';

CREATE FUNCTION koios._list_shards() RETURNS TABLE (collection text, server name, remote_collection text)
    AS 'MODULE_PATHNAME', 'koios_list_shards' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
CREATE VIEW koios.shards AS SELECT * FROM koios._list_shards();
COMMENT ON VIEW koios.shards IS 'the collections on other servers that searches also ask';

CREATE FUNCTION koios._list_builds() RETURNS TABLE (
    id bigint, collection text, requested_by name, state text, error text, pid int,
    requested_at timestamptz, started_at timestamptz, finished_at timestamptz
) AS 'MODULE_PATHNAME', 'koios_list_builds' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
CREATE VIEW koios.builds AS SELECT * FROM koios._list_builds();
COMMENT ON VIEW koios.builds IS 'your recent background builds: queued, running, done or failed';

CREATE FUNCTION koios._list_build_progress() RETURNS TABLE (pid int, collection text, phase text, done bigint, total bigint)
    AS 'MODULE_PATHNAME', 'koios_list_progress' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 1;
CREATE VIEW koios.build_progress AS SELECT * FROM koios._list_build_progress();
COMMENT ON VIEW koios.build_progress IS 'the long calls that are running: your own, and those on collections that you may use';

COMMENT ON FUNCTION koios._list_models IS 'internal: rows of koios.models';
COMMENT ON FUNCTION koios._list_collections IS 'internal: rows of koios.collections';
COMMENT ON FUNCTION koios._collection_state IS 'internal: counts of koios.collections';
COMMENT ON FUNCTION koios._list_sets IS 'internal: rows of koios.sets';
COMMENT ON FUNCTION koios._list_stale_columns IS 'internal: rows of koios.stale_columns';
COMMENT ON FUNCTION koios._list_skipped IS 'internal: rows of koios.skipped';
COMMENT ON FUNCTION koios._list_shards IS 'internal: rows of koios.shards';
COMMENT ON FUNCTION koios._list_builds IS 'internal: rows of koios.builds';
COMMENT ON FUNCTION koios._list_build_progress IS 'internal: rows of koios.build_progress';
