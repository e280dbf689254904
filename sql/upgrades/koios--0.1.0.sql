\echo Use "CREATE EXTENSION koios" to load this file. \quit

-- Whoever owns the schema could swap our tables for their own.
DO $$
BEGIN
    IF NOT (SELECT r.rolsuper FROM pg_namespace n JOIN pg_roles r ON r.oid = n.nspowner WHERE n.nspname = 'koios') THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'schema "koios" exists and is not owned by a superuser',
            HINT = 'Drop or rename that schema first.';
    END IF;
END
$$;

-- Result types

CREATE TYPE koios.search_result AS (
    rank int, set_name text, source_table text, source_column text,
    overlap float8, containment float8, exact_overlap int, set_size int, shard text
);
COMMENT ON TYPE koios.search_result IS 'a set that overlaps with a query';

CREATE TYPE koios.related_set AS (
    query_set text, rank int, set_name text, source_table text, source_column text,
    overlap float8, containment float8, exact_overlap int, set_size int, shard text
);
COMMENT ON TYPE koios.related_set IS 'a set and one of its best partners';

CREATE TYPE koios.value_match AS (
    left_value text, right_value text, similarity float8, match_rank int, runner_up float8, block text[]
);
COMMENT ON TYPE koios.value_match IS 'a pair of spellings that a join matched';

CREATE TYPE koios.refresh_result AS (added bigint, changed bigint, removed bigint);
COMMENT ON TYPE koios.refresh_result IS 'how many sets a refresh added, changed and removed';

-- References. Like regclass they hold an OID and are dumped by name, so they follow renames, and a
-- new object of the same name is another object. Unlike regclass, a name that does not resolve is
-- read as "gone" (-1) and does not fail a restore.

CREATE TYPE koios.column_ref;
CREATE FUNCTION koios._column_ref_in(cstring) RETURNS koios.column_ref
    AS 'MODULE_PATHNAME', 'koios_column_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._column_ref_out(koios.column_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'koios_column_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE koios.column_ref (INPUT = koios._column_ref_in, OUTPUT = koios._column_ref_out, LIKE = bigint);
COMMENT ON TYPE koios.column_ref IS 'internal: a table''s OID * 65536 + a column number, which is 0 for the whole table';

CREATE TYPE koios.role_ref;
CREATE FUNCTION koios._role_ref_in(cstring) RETURNS koios.role_ref
    AS 'MODULE_PATHNAME', 'koios_role_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._role_ref_out(koios.role_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'koios_role_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE koios.role_ref (INPUT = koios._role_ref_in, OUTPUT = koios._role_ref_out, LIKE = bigint);
COMMENT ON TYPE koios.role_ref IS 'internal: a role''s OID, or 0 for PUBLIC';

CREATE CAST (koios.column_ref AS bigint) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (bigint AS koios.column_ref) WITHOUT FUNCTION AS ASSIGNMENT;
CREATE CAST (koios.role_ref AS bigint) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (bigint AS koios.role_ref) WITHOUT FUNCTION AS ASSIGNMENT;

COMMENT ON FUNCTION koios._column_ref_in IS 'internal: reads a column_ref';
COMMENT ON FUNCTION koios._column_ref_out IS 'internal: writes a column_ref';
COMMENT ON FUNCTION koios._role_ref_in IS 'internal: reads a role_ref';
COMMENT ON FUNCTION koios._role_ref_out IS 'internal: writes a role_ref';
COMMENT ON CAST (koios.column_ref AS bigint) IS 'internal: lends column_ref the operators of bigint';
COMMENT ON CAST (bigint AS koios.column_ref) IS 'internal: stores a number as a column_ref';
COMMENT ON CAST (koios.role_ref AS bigint) IS 'internal: lends role_ref the operators of bigint';
COMMENT ON CAST (bigint AS koios.role_ref) IS 'internal: stores a number as a role_ref';
-- Only the extension's owner has privileges on these tables. The functions check the caller, and
-- then act as that owner.
--
-- The tables that dumps carry have no foreign keys, because a parallel restore fills them in any
-- order. Writers lock the model or collection FOR KEY SHARE instead, and a drop deletes what hangs on it.

CREATE SEQUENCE koios.ids;
COMMENT ON SEQUENCE koios.ids IS 'internal: numbers models, collections, rules, jobs and versions of sets';

CREATE TABLE koios.model (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),  -- negative for the built-in models
    name text COLLATE "C" NOT NULL UNIQUE,
    owner koios.role_ref NOT NULL,
    grantees koios.role_ref[] NOT NULL DEFAULT '{}',
    kind text NOT NULL,
    fold boolean NOT NULL,
    numbers_must_agree boolean,                          -- NULL for a blend
    fingerprint text NOT NULL,
    -- About the model itself or, for a blend, about its parts at any depth.
    embedders bigint[] NOT NULL DEFAULT '{}',
    has_similarity_function boolean NOT NULL DEFAULT false,
    entries bigint,
    dimensions int,
    blob uuid,
    size_bytes bigint,
    -- The names are the truth, since a function's OID survives neither a dump nor pg_upgrade.
    function_schema name,
    function_name name,
    function_oid oid,
    search_path text,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
COMMENT ON TABLE koios.model IS 'internal: models; see the view koios.models';

INSERT INTO koios.model (id, name, owner, grantees, kind, fold, numbers_must_agree, fingerprint)
SELECT id, name, '-', '{public}', name, true, false, name
FROM (VALUES (-1, 'exact'), (-2, 'trigram'), (-3, 'edit')) AS built_in (id, name);

CREATE TABLE koios.blend (
    model bigint PRIMARY KEY,
    model_a bigint NOT NULL,
    model_b bigint NOT NULL,
    weight numeric NOT NULL  -- not a float8, which the settings of a dump could round
);
COMMENT ON TABLE koios.blend IS 'internal: the parts of each blend';

CREATE TABLE koios.model_chunk (blob uuid, number int, data bytea NOT NULL, PRIMARY KEY (blob, number));
ALTER TABLE koios.model_chunk ALTER data SET STORAGE EXTERNAL;
COMMENT ON TABLE koios.model_chunk IS 'internal: the archives of models, in pieces';

-- A value is not unique here: writers that embed it at once would have to wait for each other.
CREATE TABLE koios.kept_vector (
    model bigint,
    value bytea,
    id bigint DEFAULT nextval('koios.ids'),
    vector bytea NOT NULL,  -- little-endian float32, of length one or all zeros
    PRIMARY KEY (model, value, id)
);
COMMENT ON TABLE koios.kept_vector IS 'internal: what embedder functions returned for stored values';

CREATE TABLE koios.collection (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),
    name text COLLATE "C" NOT NULL UNIQUE,
    owner koios.role_ref NOT NULL,
    grantees koios.role_ref[] NOT NULL DEFAULT '{}',
    model bigint NOT NULL,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
COMMENT ON TABLE koios.collection IS 'internal: collections; see the view koios.collections';

CREATE TABLE koios.stored_set (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),  -- every change gives the set a new one
    collection bigint NOT NULL,
    name text COLLATE "C",                               -- NULL from the drop of its column to the next refresh
    source koios.column_ref,
    reader koios.role_ref,                               -- set if what the source shows depends on who reads it
    size int NOT NULL,
    updated_at timestamptz NOT NULL DEFAULT now(),
    elements bytea NOT NULL,                             -- folded values in UTF-8, each followed by a NUL
    UNIQUE (collection, name)
);
CREATE INDEX stored_set_source ON koios.stored_set (source) WHERE source IS NOT NULL;
COMMENT ON TABLE koios.stored_set IS 'internal: sets and their values; see the view koios.sets';
COMMENT ON INDEX koios.stored_set_source IS 'internal: finds the sets of a table';

-- A rule for a column overrides one for its table, which overrides one for its schema.
CREATE TABLE koios.source_rule (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),
    collection bigint NOT NULL,
    target koios.column_ref,
    schema_name name,  -- the truth, since a schema's OID survives neither a dump nor pg_upgrade
    schema_oid oid,
    included boolean NOT NULL,
    added_by koios.role_ref NOT NULL,
    CHECK ((target IS NULL) <> (schema_name IS NULL))
);
CREATE INDEX source_rule_target ON koios.source_rule (target, collection);
COMMENT ON TABLE koios.source_rule IS 'internal: the columns, tables and schemas that refresh follows';
COMMENT ON INDEX koios.source_rule_target IS 'internal: finds the rules of a table';

CREATE TABLE koios.shard (
    collection bigint,
    server name,
    remote_collection text COLLATE "C",
    server_oid oid,
    PRIMARY KEY (collection, server, remote_collection)
);
COMMENT ON TABLE koios.shard IS 'internal: collections on other servers; see the view koios.shards';

-- Dumps carry the tables above. Those below can be made again by build_index.

SELECT pg_extension_config_dump('koios.model', 'WHERE id > 0');
SELECT pg_extension_config_dump('koios.ids', '');
SELECT pg_extension_config_dump('koios.blend', '');
SELECT pg_extension_config_dump('koios.model_chunk', '');
SELECT pg_extension_config_dump('koios.kept_vector', '');
SELECT pg_extension_config_dump('koios.collection', '');
SELECT pg_extension_config_dump('koios.stored_set', '');
SELECT pg_extension_config_dump('koios.source_rule', '');
SELECT pg_extension_config_dump('koios.shard', '');

CREATE TABLE koios.image (
    collection bigint PRIMARY KEY REFERENCES koios.collection ON DELETE CASCADE,
    blob uuid NOT NULL,
    size_bytes bigint NOT NULL,
    neighbor_alpha float8,  -- as asked for
    has_neighbors boolean NOT NULL,
    device text NOT NULL,
    approximate boolean NOT NULL,
    built_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    build_time interval NOT NULL
);
COMMENT ON TABLE koios.image IS 'internal: the current index of each collection';

CREATE TABLE koios.image_chunk (blob uuid, number int, data bytea NOT NULL, PRIMARY KEY (blob, number));
ALTER TABLE koios.image_chunk ALTER data SET STORAGE EXTERNAL;
COMMENT ON TABLE koios.image_chunk IS 'internal: index images, in pieces';

-- A build deletes the changes that its snapshot saw, in the transaction that swaps the image. So
-- any snapshot sees an image together with exactly the changes that it lacks.
CREATE TABLE koios.set_change (
    collection bigint,
    set_id bigint,
    added boolean,
    is_removal boolean NOT NULL,  -- the set is gone, and not just replaced
    source koios.column_ref,
    reader koios.role_ref,
    PRIMARY KEY (collection, added, set_id)
);
COMMENT ON TABLE koios.set_change IS 'internal: the versions of sets that came and went since the last build';

CREATE TABLE koios.build_job (
    id bigint PRIMARY KEY,
    collection bigint NOT NULL REFERENCES koios.collection ON DELETE CASCADE,
    requested_by koios.role_ref NOT NULL,
    pid int NOT NULL,
    state text NOT NULL DEFAULT 'queued',
    error text,
    requested_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    started_at timestamptz,
    finished_at timestamptz
);
COMMENT ON TABLE koios.build_job IS 'internal: background builds; see the view koios.builds';

CREATE FUNCTION koios._log_set_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP <> 'INSERT' THEN
        INSERT INTO koios.set_change
        SELECT c.id, OLD.id, false, NEW.name IS NULL, OLD.source, OLD.reader
        FROM koios.collection c WHERE c.id = OLD.collection
        ON CONFLICT DO NOTHING;
    END IF;
    IF NEW.name IS NOT NULL THEN
        INSERT INTO koios.set_change VALUES (NEW.collection, NEW.id, true, false) ON CONFLICT DO NOTHING;
    END IF;
    RETURN NULL;
END
$$;
CREATE TRIGGER log_change AFTER INSERT OR UPDATE OF id OR DELETE ON koios.stored_set
    FOR EACH ROW EXECUTE FUNCTION koios._log_set_change();
ALTER TABLE koios.stored_set ENABLE ALWAYS TRIGGER log_change;
COMMENT ON FUNCTION koios._log_set_change IS 'internal: fills koios.set_change';
COMMENT ON TRIGGER log_change ON koios.stored_set IS 'internal: fills koios.set_change';
-- No function is STRICT, so that a NULL argument gets an error that names it.

-- Models

CREATE FUNCTION koios.load_model(
    name text, path text, max_words bigint = NULL, fold boolean = true, numbers_must_agree boolean = NULL
) RETURNS void AS 'MODULE_PATHNAME', 'koios_load_model' LANGUAGE C;
COMMENT ON FUNCTION koios.load_model IS 'copies a static-model folder or a word-vector file from the server''s disk';

CREATE FUNCTION koios.create_vector_model(
    name text, query text, fold boolean = true, numbers_must_agree boolean = NULL
) RETURNS void AS 'MODULE_PATHNAME', 'koios_create_vector_model' LANGUAGE C;
COMMENT ON FUNCTION koios.create_vector_model IS 'makes a model from rows of (text, vector)';

CREATE FUNCTION koios.create_function_model(
    name text, func regprocedure, fold boolean = true, numbers_must_agree boolean = NULL
) RETURNS void AS 'MODULE_PATHNAME', 'koios_create_function_model' LANGUAGE C;
COMMENT ON FUNCTION koios.create_function_model IS 'makes a model from a function (text) -> vector or (text, text) -> float';

CREATE FUNCTION koios.create_tfidf_model(
    name text, query text, fold boolean = true, numbers_must_agree boolean = NULL
) RETURNS void AS 'MODULE_PATHNAME', 'koios_create_tfidf_model' LANGUAGE C;
COMMENT ON FUNCTION koios.create_tfidf_model IS 'makes a model of IDF-weighted trigrams, learned from a query''s values';

CREATE FUNCTION koios.create_blend(name text, model_a text, model_b text, weight float8 = 0.5)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_create_blend' LANGUAGE C;
COMMENT ON FUNCTION koios.create_blend IS 'makes the model weight * a + (1 - weight) * b';

CREATE FUNCTION koios.drop_model(name text) RETURNS void AS 'MODULE_PATHNAME', 'koios_drop_model' LANGUAGE C;
COMMENT ON FUNCTION koios.drop_model IS 'drops a model that nothing uses';

-- Collections

CREATE FUNCTION koios.create_collection(name text, model text)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_create_collection' LANGUAGE C;
COMMENT ON FUNCTION koios.create_collection IS 'makes an empty collection of sets';

CREATE FUNCTION koios.drop_collection(name text) RETURNS void AS 'MODULE_PATHNAME', 'koios_drop_collection' LANGUAGE C;
COMMENT ON FUNCTION koios.drop_collection IS 'drops a collection with its sets and its index';

CREATE FUNCTION koios.add_set(collection text, name text, elements text[])
    RETURNS void AS 'MODULE_PATHNAME', 'koios_add_set' LANGUAGE C;
COMMENT ON FUNCTION koios.add_set IS 'adds a set, or replaces the one of that name';

CREATE FUNCTION koios.remove_set(collection text, name text)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_remove_set' LANGUAGE C;
COMMENT ON FUNCTION koios.remove_set IS 'removes a set';

CREATE FUNCTION koios.add_column(collection text, source_table regclass, source_column name)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_add_column' LANGUAGE C;
COMMENT ON FUNCTION koios.add_column IS 'adds the values of a column of any type as a set';

CREATE FUNCTION koios.add_table(collection text, source_table regclass)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_add_table' LANGUAGE C;
COMMENT ON FUNCTION koios.add_table IS 'adds the text columns of a table';

CREATE FUNCTION koios.add_schema(collection text, source_schema name)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_add_schema' LANGUAGE C;
COMMENT ON FUNCTION koios.add_schema IS 'adds the text columns of a schema''s tables and views';

CREATE FUNCTION koios.remove_column(collection text, source_table regclass, source_column name)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_remove_column' LANGUAGE C;
COMMENT ON FUNCTION koios.remove_column IS 'removes the set of a column; refresh does not bring it back';

CREATE FUNCTION koios.remove_table(collection text, source_table regclass)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_remove_table' LANGUAGE C;
COMMENT ON FUNCTION koios.remove_table IS 'removes the sets of a table; refresh does not bring them back';

CREATE FUNCTION koios.remove_schema(collection text, source_schema name)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_remove_schema' LANGUAGE C;
COMMENT ON FUNCTION koios.remove_schema IS 'removes the sets of a schema; refresh does not bring them back';

CREATE FUNCTION koios.refresh(collection text)
    RETURNS koios.refresh_result AS 'MODULE_PATHNAME', 'koios_refresh' LANGUAGE C;
COMMENT ON FUNCTION koios.refresh IS 'reads the source columns again, and follows new and dropped ones';

CREATE FUNCTION koios.add_shard(collection text, server name, remote_collection text)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_add_shard' LANGUAGE C;
COMMENT ON FUNCTION koios.add_shard IS 'makes searches also ask a collection on a foreign server';

CREATE FUNCTION koios.remove_shard(collection text, server name, remote_collection text = NULL)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_remove_shard' LANGUAGE C;
COMMENT ON FUNCTION koios.remove_shard IS 'detaches a shard, or all shards on a server';

-- Indexes

CREATE FUNCTION koios.build_index(
    collection text, neighbor_alpha float8 = 0.8, device text = 'cpu', approximate boolean = false
) RETURNS void AS 'MODULE_PATHNAME', 'koios_build_index' LANGUAGE C;
COMMENT ON FUNCTION koios.build_index IS 'builds or rebuilds the index while searches and changes go on';

CREATE FUNCTION koios.build_index_async(collection text)
    RETURNS bigint AS 'MODULE_PATHNAME', 'koios_build_index_async' LANGUAGE C;
COMMENT ON FUNCTION koios.build_index_async IS 'refreshes and rebuilds in the background after commit; returns the id in koios.builds';

CREATE FUNCTION koios.verify_index(collection text)
    RETURNS boolean AS 'MODULE_PATHNAME', 'koios_verify_index' LANGUAGE C STABLE PARALLEL RESTRICTED;
COMMENT ON FUNCTION koios.verify_index IS 'checks the index against its checksums and the sets; true, or an error';

-- Privileges

CREATE FUNCTION koios.grant_usage(kind text, name text, grantee name)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_grant_usage' LANGUAGE C;
COMMENT ON FUNCTION koios.grant_usage IS 'lets a role, or ''public'', use a model or search a collection';

CREATE FUNCTION koios.revoke_usage(kind text, name text, grantee name)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_revoke_usage' LANGUAGE C;
COMMENT ON FUNCTION koios.revoke_usage IS 'takes back what grant_usage gave';

CREATE FUNCTION koios.set_owner(kind text, name text, owner name)
    RETURNS void AS 'MODULE_PATHNAME', 'koios_set_owner' LANGUAGE C;
COMMENT ON FUNCTION koios.set_owner IS 'hands a model or a collection to another role';

-- Queries. They run in the leader of a parallel plan, since they start workers of their own.

CREATE FUNCTION koios._plan(internal) RETURNS internal AS 'MODULE_PATHNAME', 'koios_plan' LANGUAGE C STRICT;
COMMENT ON FUNCTION koios._plan IS 'internal: tells the planner row counts, and when a plan must not be parallel';

CREATE FUNCTION koios.similarity(model text, a text, b text)
    RETURNS float8 AS 'MODULE_PATHNAME', 'koios_similarity'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.similarity IS 'the similarity of two values, from 0 to 1';

CREATE FUNCTION koios.semantic_overlap(model text, a text[], b text[], alpha float8 = 0.8)
    RETURNS float8 AS 'MODULE_PATHNAME', 'koios_semantic_overlap'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 2000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.semantic_overlap IS 'the weight of the best one-to-one matching of two sets';

CREATE FUNCTION koios.search(
    collection text, query text[],
    k int = 10, alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS SETOF koios.search_result AS 'MODULE_PATHNAME', 'koios_search'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000 ROWS 10 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.search IS 'the k sets with the largest semantic overlap with a query';

CREATE FUNCTION koios.joinable_columns(
    collection text, source_table regclass, source_column name,
    k int = 10, alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS SETOF koios.search_result AS 'MODULE_PATHNAME', 'koios_joinable_columns'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 20000 ROWS 10 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.joinable_columns IS 'the k other sets with the largest semantic overlap with a column';

CREATE FUNCTION koios.explain_search(
    collection text, query text[],
    k int = 10, alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS jsonb AS 'MODULE_PATHNAME', 'koios_explain_search'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.explain_search IS 'runs a search, and reports its times and what each filter removed';

-- Other servers call this, so it is as fixed as the rest of the interface.
CREATE FUNCTION koios._shard_search(
    collection text, fingerprint text, elements bytea, k int, alpha float8, min_overlap float8, mode text
) RETURNS text AS 'MODULE_PATHNAME', 'koios_shard_search' LANGUAGE C STABLE;
COMMENT ON FUNCTION koios._shard_search IS 'internal: answers a search for another server, as JSON';

CREATE FUNCTION koios.match_values(
    model text, left_values text[], right_values text[],
    alpha float8 = 0.8, mode text = 'one_to_one', best_n int = 1
) RETURNS SETOF koios.value_match AS 'MODULE_PATHNAME', 'koios_match_values'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.match_values IS 'the matching pairs of two arrays of values';

CREATE FUNCTION koios.match_columns(
    model text, left_table regclass, left_column name, right_table regclass, right_column name,
    alpha float8 = 0.8, mode text = 'one_to_one', best_n int = 1, left_block name[] = NULL, right_block name[] = NULL
) RETURNS SETOF koios.value_match AS 'MODULE_PATHNAME', 'koios_match_columns'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.match_columns IS 'the matching pairs of values of two columns';

CREATE FUNCTION koios.related_sets(collection text, k int = 3, alpha float8 = 0.8, min_containment float8 = 0.5)
    RETURNS SETOF koios.related_set AS 'MODULE_PATHNAME', 'koios_related_sets'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.related_sets IS 'the best partners of every set of a collection';

CREATE FUNCTION koios.join_graph(
    collection text, k int = 3, alpha float8 = 0.8, min_containment float8 = 0.5, format text = 'dot'
) RETURNS text AS 'MODULE_PATHNAME', 'koios_join_graph'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.join_graph IS 'related_sets as Graphviz DOT or Mermaid text';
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
    entries bigint, dimensions int, size_bytes bigint, definition text, fingerprint text, created_at timestamptz
) AS 'MODULE_PATHNAME', 'koios_list_models' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
CREATE VIEW koios.models AS SELECT * FROM koios._list_models();
COMMENT ON VIEW koios.models IS 'the models that you may use';

CREATE FUNCTION koios._list_collections() RETURNS TABLE (name text, model text, owner name, grantees name[])
    AS 'MODULE_PATHNAME', 'koios_list_collections' LANGUAGE C STABLE PARALLEL RESTRICTED ROWS 10;
CREATE FUNCTION koios._collection_state(collection text) RETURNS TABLE (
    sets bigint, elements bigint, pending_changes bigint, built_at timestamptz, build_time interval,
    index_bytes bigint, neighbor_alpha float8, device text, approximate boolean
) AS 'MODULE_PATHNAME', 'koios_collection_state' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 1;
CREATE VIEW koios.collections AS SELECT * FROM koios._list_collections() c, koios._collection_state(c.name);
COMMENT ON VIEW koios.collections IS 'the collections that you may use; counts cover the sets that you may see';

CREATE FUNCTION koios._list_sets(collection text) RETURNS TABLE (
    name text, source_table text, source_column text, size int, indexed boolean, updated_at timestamptz
) AS 'MODULE_PATHNAME', 'koios_list_sets' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED;
CREATE VIEW koios.sets AS SELECT c.name AS collection, s.* FROM koios._list_collections() c, koios._list_sets(c.name) s;
COMMENT ON VIEW koios.sets IS 'the sets that you may see';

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
COMMENT ON VIEW koios.build_progress IS 'the long calls that are running on collections that you may use';

COMMENT ON FUNCTION koios._list_models IS 'internal: rows of koios.models';
COMMENT ON FUNCTION koios._list_collections IS 'internal: rows of koios.collections';
COMMENT ON FUNCTION koios._collection_state IS 'internal: counts of koios.collections';
COMMENT ON FUNCTION koios._list_sets IS 'internal: rows of koios.sets';
COMMENT ON FUNCTION koios._list_shards IS 'internal: rows of koios.shards';
COMMENT ON FUNCTION koios._list_builds IS 'internal: rows of koios.builds';
COMMENT ON FUNCTION koios._list_build_progress IS 'internal: rows of koios.build_progress';
-- Follows the user's DDL. These are not in Rust, so that DDL never depends on loading our library.
--
-- The triggers on sets are a convenience: visibility goes by OID, and refresh mends what they miss.
-- So they skip locked rows and swallow conflicts, where waiting would hold up a user's statement.

CREATE FUNCTION koios._set_name(source bigint) RETURNS text LANGUAGE sql STABLE
RETURN (
    SELECT format('%s.%I.%I', quote_ident(n.nspname), c.relname, a.attname)
    FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE a.attrelid = (greatest(source, 0) >> 16)::oid AND a.attnum = (source & 32767)::int2 AND NOT a.attisdropped
);
COMMENT ON FUNCTION koios._set_name IS 'internal: the name of a column''s set';

CREATE FUNCTION koios._follow_drops() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET lock_timeout = 0 AS $$
DECLARE
    dropped record;
    first bigint;
    last bigint;
BEGIN
    FOR dropped IN
        SELECT * FROM pg_event_trigger_dropped_objects()
        WHERE NOT is_temporary AND (
            object_type IN ('schema', 'function') OR classid = 'pg_class'::regclass AND object_type NOT IN ('index', 'toast table'))
    LOOP
        IF dropped.object_type = 'schema' THEN
            DELETE FROM koios.source_rule WHERE target IS NULL AND schema_name = dropped.object_name;
        ELSIF dropped.object_type = 'function' THEN
            -- A new function of the same name would be another model.
            UPDATE koios.model SET function_name = NULL, function_oid = NULL
            WHERE ARRAY[function_schema::text, function_name::text] = dropped.address_names
              AND dropped.address_args = array_fill('pg_catalog.text'::text, ARRAY[CASE kind WHEN 'embedder' THEN 1 ELSE 2 END]);
        ELSE
            first := dropped.objid::bigint * 65536 + dropped.objsubid;
            last := first + CASE dropped.objsubid WHEN 0 THEN 65535 ELSE 0 END;
            BEGIN
                PERFORM set_config('lock_timeout', '10ms', true);
                -- The empty row stays for refresh to count.
                UPDATE koios.stored_set SET id = DEFAULT, name = NULL, source = '-', size = 0, elements = ''
                WHERE id = ANY (ARRAY(SELECT id FROM koios.stored_set WHERE source BETWEEN first AND last FOR UPDATE SKIP LOCKED));
                DELETE FROM koios.source_rule
                WHERE id = ANY (ARRAY(SELECT id FROM koios.source_rule WHERE target BETWEEN first AND last FOR UPDATE SKIP LOCKED));
                PERFORM set_config('lock_timeout', '0', true);
            EXCEPTION WHEN lock_not_available OR serialization_failure THEN
            END;
        END IF;
    END LOOP;
END
$$;

CREATE FUNCTION koios._follow_renames() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET lock_timeout = '10ms' AS $$
DECLARE
    stale record;
BEGIN
    FOR stale IN
        WITH RECURSIVE command AS (SELECT classid, objid FROM pg_event_trigger_ddl_commands()),
        touched (relid) AS (
            SELECT objid FROM command WHERE classid = 'pg_class'::regclass
            UNION
            SELECT d.objid FROM command c JOIN pg_depend d ON (d.refclassid, d.refobjid) = (c.classid, c.objid)
            WHERE c.classid IN ('pg_namespace'::regclass, 'pg_extension'::regclass) AND d.classid = 'pg_class'::regclass
            UNION
            SELECT i.inhrelid FROM touched t JOIN pg_inherits i ON i.inhparent = t.relid
        )
        SELECT s.id, koios._set_name(s.source) AS name
        FROM touched t JOIN koios.stored_set s ON s.source BETWEEN t.relid::bigint * 65536 AND t.relid::bigint * 65536 + 65535
        WHERE s.name <> koios._set_name(s.source) COLLATE "C"
    LOOP
        BEGIN
            UPDATE koios.stored_set SET id = DEFAULT, name = stale.name
            WHERE id = (SELECT id FROM koios.stored_set WHERE id = stale.id FOR UPDATE SKIP LOCKED);
        EXCEPTION WHEN unique_violation OR lock_not_available OR serialization_failure THEN
        END;
    END LOOP;
EXCEPTION WHEN lock_not_available THEN
END
$$;

-- Schemas, functions and servers are stored by name. Before a statement that could rename one, this
-- notes the OID behind each name; afterwards it takes the name that the OID now has.
CREATE FUNCTION koios._follow_names() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_EVENT = 'ddl_command_start' THEN
        UPDATE koios.source_rule r SET schema_oid = n.oid
        FROM koios.source_rule named LEFT JOIN pg_namespace n ON n.nspname = named.schema_name
        WHERE named.id = r.id AND r.target IS NULL AND r.schema_oid IS DISTINCT FROM n.oid;

        UPDATE koios.shard s SET server_oid = (SELECT oid FROM pg_foreign_server WHERE srvname = s.server)
        WHERE server_oid IS DISTINCT FROM (SELECT oid FROM pg_foreign_server WHERE srvname = s.server);

        UPDATE koios.model SET function_oid = koios._function_of(kind, function_schema, function_name)
        WHERE function_oid IS DISTINCT FROM koios._function_of(kind, function_schema, function_name);
    ELSIF to_regclass('koios.model') IS NOT NULL THEN
        UPDATE koios.source_rule SET schema_name = nspname FROM pg_namespace n WHERE n.oid = schema_oid AND nspname <> schema_name;

        UPDATE koios.shard SET server = srvname FROM pg_foreign_server f WHERE f.oid = server_oid AND srvname <> server;

        UPDATE koios.model SET function_schema = nspname, function_name = proname
        FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
        WHERE p.oid = function_oid AND (nspname, proname) <> (function_schema, function_name);
    ELSE
        RAISE feature_not_supported USING MESSAGE = 'schema "koios" cannot be renamed',
            HINT = 'The extension finds its tables by that name.';
    END IF;
END
$$;

CREATE FUNCTION koios._function_of(kind text, function_schema name, function_name name) RETURNS oid LANGUAGE sql STABLE STRICT
RETURN (
    SELECT p.oid FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname = function_schema AND p.proname = function_name
      AND p.proargtypes = CASE kind WHEN 'embedder' THEN '25' ELSE '25 25' END::oidvector  -- 25 is text
);

CREATE EVENT TRIGGER koios_follow_drops ON sql_drop EXECUTE FUNCTION koios._follow_drops();
CREATE EVENT TRIGGER koios_follow_renames ON ddl_command_end
    WHEN TAG IN ('ALTER TABLE', 'ALTER VIEW', 'ALTER MATERIALIZED VIEW', 'ALTER FOREIGN TABLE', 'ALTER SCHEMA', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_renames();
CREATE EVENT TRIGGER koios_note_names ON ddl_command_start
    WHEN TAG IN ('ALTER SCHEMA', 'ALTER FUNCTION', 'ALTER ROUTINE', 'ALTER SERVER', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_names();
CREATE EVENT TRIGGER koios_follow_names ON ddl_command_end
    WHEN TAG IN ('ALTER SCHEMA', 'ALTER FUNCTION', 'ALTER ROUTINE', 'ALTER SERVER', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_names();
ALTER EVENT TRIGGER koios_follow_drops ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_renames ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_note_names ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_names ENABLE ALWAYS;

COMMENT ON FUNCTION koios._follow_drops IS 'internal: empties the sets of dropped columns';
COMMENT ON FUNCTION koios._follow_renames IS 'internal: renames sets after their columns';
COMMENT ON FUNCTION koios._follow_names IS 'internal: follows renamed schemas, functions and servers';
COMMENT ON FUNCTION koios._function_of IS 'internal: the function of a model';
COMMENT ON EVENT TRIGGER koios_follow_drops IS 'koios: empties the sets of dropped columns';
COMMENT ON EVENT TRIGGER koios_follow_renames IS 'koios: renames sets after their columns';
COMMENT ON EVENT TRIGGER koios_note_names IS 'koios: notes which schemas, functions and servers it refers to';
COMMENT ON EVENT TRIGGER koios_follow_names IS 'koios: follows renamed schemas, functions and servers';
-- ALTER DEFAULT PRIVILEGES may have opened the tables to other roles, or closed the functions.
DO $$
DECLARE
    granted record;
BEGIN
    FOR granted IN
        SELECT DISTINCT c.oid::regclass AS relation, CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END AS grantee
        FROM pg_class c, aclexplode(c.relacl) a
        WHERE c.relnamespace = 'koios'::regnamespace AND a.grantee <> c.relowner
    LOOP
        EXECUTE format('REVOKE ALL ON %s FROM %s', granted.relation, granted.grantee);
    END LOOP;
END
$$;

GRANT USAGE ON SCHEMA koios TO PUBLIC;
GRANT SELECT ON koios.models, koios.collections, koios.sets, koios.shards, koios.builds, koios.build_progress TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA koios TO PUBLIC;
REVOKE EXECUTE ON FUNCTION
    koios._log_set_change, koios._may_read, koios._has_role, koios._is_build_worker, koios._set_name, koios._function_of,
    koios._follow_drops, koios._follow_renames, koios._follow_names
FROM PUBLIC;
