\echo Use "CREATE EXTENSION koios" to load this file. \quit

-- The schema may hold other roles' functions, and none of them may capture a name in this script.
SET LOCAL search_path = pg_catalog, pg_temp;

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

CREATE TYPE koios.join_suggestion AS (
    left_table text, left_columns text[], right_table text, right_columns text[], kind text, score float8,
    coverage float8, cardinality text, declared boolean, examples text[], join_sql text, estimated boolean
);
COMMENT ON TYPE koios.join_suggestion IS 'a join that is worth writing, with its SQL';

CREATE TYPE koios.link_result AS (
    left_value text, right_value text, confidence float8, method text, via text,
    left_values text[], right_values text[], block text[]
);
COMMENT ON TYPE koios.link_result IS 'a left row, its partner, and the chance that the pair is right';

CREATE TYPE koios.refresh_result AS (added bigint, changed bigint, removed bigint);
COMMENT ON TYPE koios.refresh_result IS 'how many sets a refresh added, changed and removed';

CREATE TYPE koios.index_result AS (collection text, tables int, columns int, skipped int);
COMMENT ON TYPE koios.index_result IS 'a collection, and how many tables and columns of a schema it has and has skipped';

-- References. Like regclass they hold an OID and are dumped by name, so they follow renames, and a
-- new object of the same name is another object. Unlike regclass, a name that does not resolve is
-- read as "gone" (-1) and does not fail a restore.

CREATE TYPE koios.column_ref;
CREATE FUNCTION koios._column_ref_in(cstring) RETURNS koios.column_ref
    AS 'MODULE_PATHNAME', 'koios_column_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._column_ref_out(koios.column_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'koios_column_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._column_ref_recv(internal) RETURNS koios.column_ref
    AS 'MODULE_PATHNAME', 'koios_column_ref_recv' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._column_ref_send(koios.column_ref) RETURNS bytea
    AS 'MODULE_PATHNAME', 'koios_column_ref_send' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE koios.column_ref (
    INPUT = koios._column_ref_in, OUTPUT = koios._column_ref_out,
    RECEIVE = koios._column_ref_recv, SEND = koios._column_ref_send, LIKE = bigint
);
COMMENT ON TYPE koios.column_ref IS 'internal: a table''s OID * 65536 + a column number, which is 0 for the whole table';

CREATE TYPE koios.role_ref;
CREATE FUNCTION koios._role_ref_in(cstring) RETURNS koios.role_ref
    AS 'MODULE_PATHNAME', 'koios_role_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._role_ref_out(koios.role_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'koios_role_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._role_ref_recv(internal) RETURNS koios.role_ref
    AS 'MODULE_PATHNAME', 'koios_role_ref_recv' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION koios._role_ref_send(koios.role_ref) RETURNS bytea
    AS 'MODULE_PATHNAME', 'koios_role_ref_send' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE koios.role_ref (
    INPUT = koios._role_ref_in, OUTPUT = koios._role_ref_out,
    RECEIVE = koios._role_ref_recv, SEND = koios._role_ref_send, LIKE = bigint
);
COMMENT ON TYPE koios.role_ref IS 'internal: a role''s OID, or 0 for PUBLIC';

CREATE CAST (koios.column_ref AS bigint) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (bigint AS koios.column_ref) WITHOUT FUNCTION AS ASSIGNMENT;
CREATE CAST (koios.role_ref AS bigint) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (bigint AS koios.role_ref) WITHOUT FUNCTION AS ASSIGNMENT;

COMMENT ON FUNCTION koios._column_ref_in IS 'internal: reads a column_ref';
COMMENT ON FUNCTION koios._column_ref_out IS 'internal: writes a column_ref';
COMMENT ON FUNCTION koios._role_ref_in IS 'internal: reads a role_ref';
COMMENT ON FUNCTION koios._role_ref_out IS 'internal: writes a role_ref';
COMMENT ON FUNCTION koios._column_ref_recv IS 'internal: reads a column_ref in binary, which is its text in UTF-8';
COMMENT ON FUNCTION koios._column_ref_send IS 'internal: writes a column_ref in binary';
COMMENT ON FUNCTION koios._role_ref_recv IS 'internal: reads a role_ref in binary, which is its text in UTF-8';
COMMENT ON FUNCTION koios._role_ref_send IS 'internal: writes a role_ref in binary';
COMMENT ON CAST (koios.column_ref AS bigint) IS 'internal: lends column_ref the operators of bigint';
COMMENT ON CAST (bigint AS koios.column_ref) IS 'internal: stores a number as a column_ref';
COMMENT ON CAST (koios.role_ref AS bigint) IS 'internal: lends role_ref the operators of bigint';
COMMENT ON CAST (bigint AS koios.role_ref) IS 'internal: stores a number as a role_ref';
-- Only the extension's owner has privileges on these tables. The functions check the caller, and
-- then act as that owner.
--
-- The tables that dumps carry have no foreign keys, because a parallel restore fills them in any
-- order. Writers lock the model or collection FOR KEY SHARE instead, and a drop deletes what hangs on it.
--
-- No script writes a row here, since a publication of all tables would send it to subscribers.
-- A new column goes at the end and has a default, so that older dumps can be restored.

CREATE SEQUENCE koios.ids;
COMMENT ON SEQUENCE koios.ids IS 'internal: numbers models, collections, rules, jobs and versions of sets';

CREATE TABLE koios.model (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),  -- the built-in models have no rows, and negative ids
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
    function_schema name,
    function_name name,
    function_oid oid,
    search_path text,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    incarnation text,                                    -- where function_oid holds; see koios._incarnation
    follows_function boolean NOT NULL DEFAULT false,     -- whoever comes to own the function owns the model
    text_rules int                                       -- NULL for a model of 0.1.0, which is of version 1
);
COMMENT ON TABLE koios.model IS 'internal: models; see the view koios.models';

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
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    text_rules int NOT NULL DEFAULT 1
);
COMMENT ON TABLE koios.collection IS 'internal: collections; see the view koios.collections';

CREATE TABLE koios.stored_set (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),  -- every change of values or name gives the set a new one
    collection bigint NOT NULL,
    -- A column's set is shown under the name that the column has now; this is the one that it was stored under.
    name text COLLATE "C",                               -- NULL once a build has emptied a dropped column's set
    source koios.column_ref,
    reader koios.role_ref,                               -- set if what the source shows depends on who reads it
    size int NOT NULL,
    updated_at timestamptz NOT NULL DEFAULT now(),
    elements bytea NOT NULL,                             -- folded values in UTF-8, each followed by a NUL
    pieces bigint[],                                     -- of a large set, in order of hash; elements is then empty
    spellings bytea,                                     -- of elements
    -- The profile of a column. Like its spellings it may change without a new id, and 0.1.0 stored none.
    row_count bigint,
    null_count bigint,
    blank_count bigint,
    cell_count bigint,
    distinct_count bigint,
    is_unique boolean,
    mean_length float8,
    is_array boolean,
    UNIQUE (collection, name)
);
-- Compressing would take longer than reading the column.
ALTER TABLE koios.stored_set ALTER elements SET STORAGE EXTERNAL, ALTER spellings SET STORAGE EXTERNAL;
CREATE INDEX stored_set_source ON koios.stored_set (source) WHERE source IS NOT NULL;
CREATE INDEX stored_set_reader ON koios.stored_set (collection, reader) WHERE reader IS NOT NULL;
COMMENT ON TABLE koios.stored_set IS 'internal: sets and their values; see the view koios.sets';
COMMENT ON INDEX koios.stored_set_source IS 'internal: finds the sets of a table';
COMMENT ON INDEX koios.stored_set_reader IS 'internal: finds the sets that a role has read for itself';

-- A range of hashes of a large set's values. crates/sets has the formats.
CREATE TABLE koios.set_piece (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),  -- changes exactly when the values do
    collection bigint NOT NULL,
    first_hash bigint NOT NULL,
    size int NOT NULL,
    values_digest bytea NOT NULL,
    spellings_digest bytea,
    elements bytea NOT NULL,
    spellings bytea
);
ALTER TABLE koios.set_piece ALTER elements SET STORAGE EXTERNAL, ALTER spellings SET STORAGE EXTERNAL;
CREATE INDEX set_piece_collection ON koios.set_piece (collection);
COMMENT ON TABLE koios.set_piece IS 'internal: the values of large sets, in pieces';
COMMENT ON INDEX koios.set_piece_collection IS 'internal: finds the pieces of a collection';

CREATE FUNCTION koios._delete_old_pieces() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM koios.set_piece WHERE id = ANY (ARRAY(SELECT unnest(OLD.pieces) EXCEPT SELECT unnest(NEW.pieces)));
    RETURN NULL;
END
$$;
CREATE TRIGGER delete_old_pieces AFTER UPDATE OF pieces OR DELETE ON koios.stored_set
    FOR EACH ROW WHEN (OLD.pieces IS NOT NULL) EXECUTE FUNCTION koios._delete_old_pieces();
ALTER TABLE koios.stored_set ENABLE ALWAYS TRIGGER delete_old_pieces;
COMMENT ON FUNCTION koios._delete_old_pieces IS 'internal: deletes the pieces that a set no longer lists';
COMMENT ON TRIGGER delete_old_pieces ON koios.stored_set IS 'internal: deletes the pieces that a set no longer lists';

-- A rule for a column overrides one for its table, which overrides one for its schema.
CREATE TABLE koios.source_rule (
    id bigint PRIMARY KEY DEFAULT nextval('koios.ids'),
    collection bigint NOT NULL,
    target koios.column_ref,
    schema_name name,
    schema_oid oid,
    included boolean NOT NULL,
    added_by koios.role_ref NOT NULL,
    incarnation text,                               -- where schema_oid holds
    takes_joinable boolean NOT NULL DEFAULT false,  -- the rule of index_schema, which yields to all others
    CHECK ((target IS NULL) <> (schema_name IS NULL))
);
CREATE INDEX source_rule_target ON koios.source_rule (target, collection);
CREATE INDEX source_rule_collection ON koios.source_rule (collection);
CREATE INDEX source_rule_schema ON koios.source_rule (schema_name) WHERE schema_name IS NOT NULL;
COMMENT ON TABLE koios.source_rule IS 'internal: the columns, tables and schemas that refresh follows';
COMMENT ON INDEX koios.source_rule_target IS 'internal: finds the rules of a table';
COMMENT ON INDEX koios.source_rule_collection IS 'internal: finds the rules of a collection';
COMMENT ON INDEX koios.source_rule_schema IS 'internal: finds the rules of a schema';

CREATE TABLE koios.shard (
    collection bigint,
    server name,
    remote_collection text COLLATE "C",
    server_oid oid,
    incarnation text,  -- where server_oid holds
    PRIMARY KEY (collection, server, remote_collection)
);
COMMENT ON TABLE koios.shard IS 'internal: collections on other servers; see the view koios.shards';

-- Dumps carry the tables above. Those below are made again by refresh and build_index.

CREATE TABLE koios.skipped_source (
    collection bigint REFERENCES koios.collection ON DELETE CASCADE,
    source koios.column_ref,
    cause text NOT NULL,  -- 'failure', or that index_schema left it out for its 'definition' or its 'values'
    reader koios.role_ref,
    reason text NOT NULL,
    PRIMARY KEY (collection, source)
);
COMMENT ON TABLE koios.skipped_source IS 'internal: columns that were left out or could not be read; see the view koios.skipped';

-- A column without a row here is stale.
CREATE TABLE koios.source_stamp (
    collection bigint,
    source koios.column_ref,
    stamp bigint NOT NULL,
    PRIMARY KEY (collection, source)
);
COMMENT ON TABLE koios.source_stamp IS 'internal: a hash of the state of each source when it was last read';

CREATE TABLE koios.image (
    collection bigint PRIMARY KEY REFERENCES koios.collection ON DELETE CASCADE,
    blob uuid,              -- the only segment, if it was built in the tables of 0.1.0
    size_bytes bigint,      -- of that
    neighbor_alpha float8,  -- as asked for
    has_neighbors boolean NOT NULL,
    device text NOT NULL,
    approximate boolean NOT NULL,
    built_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    build_time interval NOT NULL
);
COMMENT ON TABLE koios.image IS 'internal: the current index of each collection';

-- A writer adds a segment without a mask. Of its sets, only those count that koios.set_change has as added.
CREATE TABLE koios.segment (
    collection bigint,
    blob uuid,
    size_bytes bigint NOT NULL,
    neighbor_alpha float8,  -- as asked for
    approximate boolean NOT NULL,
    mask bytea,             -- a bit for each set that had gone by the last build
    written_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (collection, blob)
);
COMMENT ON TABLE koios.segment IS 'internal: the images that the index of each collection consists of';

CREATE TABLE koios.image_chunk (blob uuid, number int, data bytea NOT NULL, PRIMARY KEY (blob, number));
ALTER TABLE koios.image_chunk ALTER data SET STORAGE EXTERNAL;
COMMENT ON TABLE koios.image_chunk IS 'internal: index images, in pieces';

-- A build deletes the changes that its snapshot saw, in the transaction that writes its segments and
-- masks. So any snapshot sees those together with exactly the changes that they lack.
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
-- From stored links to the objects that they mean.

CREATE FUNCTION koios._set_name(source bigint) RETURNS text LANGUAGE sql STABLE
RETURN (
    SELECT format('%s.%I.%I', quote_ident(n.nspname), c.relname, a.attname)
    FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE a.attrelid = (greatest(source, 0) >> 16)::oid AND a.attnum = (source & 32767)::int2 AND NOT a.attisdropped
);
COMMENT ON FUNCTION koios._set_name IS 'internal: the name of a column''s set';

CREATE FUNCTION koios._function_of(kind text, function_schema name, function_name name) RETURNS oid LANGUAGE sql STABLE STRICT
RETURN (
    SELECT p.oid FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname = function_schema AND p.proname = function_name
      AND p.proargtypes = CASE kind WHEN 'embedder' THEN '25' ELSE '25 25' END::oidvector  -- 25 is text
);
COMMENT ON FUNCTION koios._function_of IS 'internal: the function of a model, by name';

-- The OIDs of schemas, functions and servers survive neither a dump nor pg_upgrade, so a link to one
-- holds its name too. The OID is the truth while this function returns what it did when the link was made.
CREATE FUNCTION koios._incarnation() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT format('%s/%s', system_identifier, 'koios.model'::regclass::oid) FROM pg_control_system());
COMMENT ON FUNCTION koios._incarnation IS 'internal: changes with every restore and pg_upgrade';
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

CREATE FUNCTION koios.set_model(collection text, model text) RETURNS void AS 'MODULE_PATHNAME', 'koios_set_model' LANGUAGE C;
COMMENT ON FUNCTION koios.set_model IS 'moves a collection to another model, and rebuilds its index if it has one';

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

CREATE FUNCTION koios.refresh_stale(collection text)
    RETURNS koios.refresh_result AS 'MODULE_PATHNAME', 'koios_refresh_stale' LANGUAGE C;
COMMENT ON FUNCTION koios.refresh_stale IS 'a refresh that reads only the sources that are new or may have changed';

CREATE FUNCTION koios.index_schema(source_schema name = 'public', collection text = NULL, model text = NULL)
    RETURNS koios.index_result AS 'MODULE_PATHNAME', 'koios_index_schema' LANGUAGE C;
COMMENT ON FUNCTION koios.index_schema IS 'makes or updates a collection of the columns of a schema that could join, and its index';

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

CREATE FUNCTION koios.lookup(
    collection text, source_table regclass, source_column name, value text, alpha float8 = 0.8, best_n int = 1
) RETURNS SETOF koios.value_match AS 'MODULE_PATHNAME', 'koios_lookup'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 1000 ROWS 1 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.lookup IS 'the best matches of one value in a column of a collection';

CREATE FUNCTION koios.link(
    left_table regclass, left_columns text, right_table regclass, right_columns text, min_precision float8 = 0.9,
    one_to_one boolean = false, weights float8[] = NULL, left_block name[] = NULL, right_block name[] = NULL,
    bridges text = NULL, decisions regclass = NULL, model text = NULL
) RETURNS SETOF koios.link_result AS 'MODULE_PATHNAME', 'koios_link'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.link IS 'joins two tables without tuning, and says how sure it is of each row';

CREATE FUNCTION koios.suggest_joins(
    collection text, source_table regclass = NULL, source_column name = NULL, k int = 3, min_score float8 = 0.5,
    schemas name[] = NULL, alpha float8 = 0.8
) RETURNS SETOF koios.join_suggestion AS 'MODULE_PATHNAME', 'koios_suggest_joins'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 ROWS 100 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.suggest_joins IS 'the keys and other joins of a column, a table or a collection';

CREATE FUNCTION koios.join_map(
    collection text, source_table regclass = NULL, hops int = 1, min_score float8 = 0.5, format text = 'mermaid'
) RETURNS text AS 'MODULE_PATHNAME', 'koios_join_map'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.join_map IS 'tables and their joins, as Mermaid, Graphviz DOT or an HTML page';

CREATE FUNCTION koios.related_sets(collection text, k int = 3, alpha float8 = 0.8, min_containment float8 = 0.5)
    RETURNS SETOF koios.related_set AS 'MODULE_PATHNAME', 'koios_related_sets'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.related_sets IS 'the best partners of every set of a collection';

CREATE FUNCTION koios.join_graph(
    collection text, k int = 3, alpha float8 = 0.8, min_containment float8 = 0.5, format text = 'dot'
) RETURNS text AS 'MODULE_PATHNAME', 'koios_join_graph'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.join_graph IS 'related_sets as Graphviz DOT or Mermaid text';
-- Other forms of the functions above: with a bigint for a count, or an array of integers for values.
--
-- A call that fits the first form must never become ambiguous. So the first argument here is of a domain: where
-- nothing else decides, PostgreSQL prefers text to it. For the same reason a count beside an array of integers is a
-- numeric, which loses to bigint.

CREATE DOMAIN koios.name_argument AS text;
COMMENT ON DOMAIN koios.name_argument IS 'internal: a name, in a form of a function that is the second choice';

CREATE FUNCTION koios.search(
    collection koios.name_argument, query text[], k bigint = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS SETOF koios.search_result LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.search(collection::text, query, k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.search(
    collection koios.name_argument, query bigint[], k numeric = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS SETOF koios.search_result LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.search(collection::text, query::text[], k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.explain_search(
    collection koios.name_argument, query text[], k bigint = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS jsonb LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT koios.explain_search(collection::text, query, k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.explain_search(
    collection koios.name_argument, query bigint[], k numeric = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS jsonb LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT koios.explain_search(collection::text, query::text[], k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.joinable_columns(
    collection koios.name_argument, source_table regclass, source_column name, k bigint = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS SETOF koios.search_result LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.joinable_columns(
        collection::text, source_table, source_column, k::int,
        alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.suggest_joins(
    collection koios.name_argument, source_table regclass = NULL, source_column name = NULL, k bigint = 3,
    min_score float8 = 0.5, schemas name[] = NULL, alpha float8 = 0.8
) RETURNS SETOF koios.join_suggestion LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.suggest_joins(collection::text, source_table, source_column, k::int, min_score, schemas, alpha);
END;

CREATE FUNCTION koios.join_map(
    collection koios.name_argument, source_table regclass = NULL, hops bigint = 1, min_score float8 = 0.5,
    format text = 'mermaid'
) RETURNS text LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT koios.join_map(collection::text, source_table, hops::int, min_score, format);
END;

CREATE FUNCTION koios.related_sets(
    collection koios.name_argument, k bigint = 3, alpha float8 = 0.8, min_containment float8 = 0.5
) RETURNS SETOF koios.related_set LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.related_sets(collection::text, k::int, alpha, min_containment);
END;

CREATE FUNCTION koios.join_graph(
    collection koios.name_argument, k bigint = 3, alpha float8 = 0.8, min_containment float8 = 0.5,
    format text = 'dot'
) RETURNS text LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT koios.join_graph(collection::text, k::int, alpha, min_containment, format);
END;

CREATE FUNCTION koios.match_values(
    model koios.name_argument, left_values text[], right_values text[],
    alpha float8 = 0.8, mode text = 'one_to_one', best_n bigint = 1
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.match_values(model::text, left_values, right_values, alpha, mode, best_n::int);
END;

CREATE FUNCTION koios.match_values(
    model koios.name_argument, left_values bigint[], right_values bigint[],
    alpha float8 = 0.8, mode text = 'one_to_one', best_n numeric = 1
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.match_values(model::text, left_values::text[], right_values::text[], alpha, mode, best_n::int);
END;

CREATE FUNCTION koios.match_columns(
    model koios.name_argument, left_table regclass, left_column name, right_table regclass, right_column name,
    alpha float8 = 0.8, mode text = 'one_to_one', best_n bigint = 1, left_block name[] = NULL, right_block name[] = NULL
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.match_columns(
        model::text, left_table, left_column, right_table, right_column,
        alpha, mode, best_n::int, left_block, right_block);
END;

CREATE FUNCTION koios.lookup(
    collection koios.name_argument, source_table regclass, source_column name, value text,
    alpha float8 = 0.8, best_n bigint = 1
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT * FROM koios.lookup(collection::text, source_table, source_column, value, alpha, best_n::int);
END;

CREATE FUNCTION koios.semantic_overlap(
    model koios.name_argument, a bigint[], b bigint[], alpha float8 = 0.8
) RETURNS float8 LANGUAGE sql STABLE BEGIN ATOMIC
    SELECT koios.semantic_overlap(model::text, a::text[], b::text[], alpha);
END;

CREATE FUNCTION koios.add_set(
    collection koios.name_argument, name text, elements bigint[]
) RETURNS void LANGUAGE sql BEGIN ATOMIC
    SELECT koios.add_set(collection::text, name, elements::text[]);
END;

-- Each gets the comment of its first form. Anyone may call it, since that form still checks its own privilege.
DO $$
DECLARE
    form record;
BEGIN
    FOR form IN
        SELECT other.oid::regprocedure AS other, obj_description(first.oid, 'pg_proc') AS comment
        FROM pg_proc other JOIN pg_proc first USING (pronamespace, proname)
        WHERE other.proargtypes[0] = 'koios.name_argument'::regtype AND first.probin IS NOT NULL
    LOOP
        EXECUTE format('COMMENT ON FUNCTION %s IS %L', form.other, form.comment);
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', form.other);
    END LOOP;
END
$$;
GRANT USAGE ON DOMAIN koios.name_argument TO PUBLIC;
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
COMMENT ON VIEW koios.build_progress IS 'the long calls that are running on collections that you may use';

COMMENT ON FUNCTION koios._list_models IS 'internal: rows of koios.models';
COMMENT ON FUNCTION koios._list_collections IS 'internal: rows of koios.collections';
COMMENT ON FUNCTION koios._collection_state IS 'internal: counts of koios.collections';
COMMENT ON FUNCTION koios._list_sets IS 'internal: rows of koios.sets';
COMMENT ON FUNCTION koios._list_skipped IS 'internal: rows of koios.skipped';
COMMENT ON FUNCTION koios._list_shards IS 'internal: rows of koios.shards';
COMMENT ON FUNCTION koios._list_builds IS 'internal: rows of koios.builds';
COMMENT ON FUNCTION koios._list_build_progress IS 'internal: rows of koios.build_progress';
-- Keeps the names in links to schemas, functions and servers current, for the day when their OIDs no
-- longer hold. Tables and columns need no trigger.
--
-- The user's statement must never fail or wait because of these. So they are not in Rust, which would
-- load our library, they skip locked rows, and they swallow every error. The OID makes up for a miss.

CREATE FUNCTION koios._rename_links(class regclass, object oid, old_names text[], new_names text[]) RETURNS void
LANGUAGE plpgsql SET lock_timeout = '1ms' SET jit = off AS $$
BEGIN
    IF class = 'pg_namespace'::regclass THEN
        UPDATE koios.source_rule SET schema_name = new_names[1]
        WHERE id = ANY (ARRAY(SELECT id FROM koios.source_rule WHERE schema_name = old_names[1]::name FOR NO KEY UPDATE SKIP LOCKED));
        UPDATE koios.model SET function_schema = new_names[1]
        WHERE id = ANY (ARRAY(SELECT id FROM koios.model WHERE function_schema = old_names[1]::name FOR NO KEY UPDATE SKIP LOCKED));
    ELSIF class = 'pg_proc'::regclass THEN
        UPDATE koios.model SET function_schema = new_names[1], function_name = new_names[2]
        WHERE id = ANY (ARRAY(
            SELECT id FROM koios.model
            WHERE function_schema = old_names[1]::name AND function_name = old_names[2]::name
              AND koios._function_of(kind, new_names[1]::name, new_names[2]::name) = object
            FOR NO KEY UPDATE SKIP LOCKED));
    ELSE
        UPDATE koios.shard SET server = new_names[1]
        WHERE ctid = ANY (ARRAY(SELECT ctid FROM koios.shard WHERE server = old_names[1]::name FOR UPDATE SKIP LOCKED));
    END IF;
EXCEPTION WHEN OTHERS THEN
END
$$;

-- Being STABLE, this reads the catalogs as they were before the statement, and so finds the old names.
CREATE FUNCTION koios._follow_renames() RETURNS event_trigger LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    command record;
    altered oid;
    old_names text[];
    new_names text[];
BEGIN
    FOR command IN SELECT classid, objid FROM pg_event_trigger_ddl_commands() LOOP
        IF command.classid = 'pg_extension'::regclass THEN
            FOR altered, old_names IN
                SELECT p.oid, ARRAY[n.nspname::text, p.proname::text]
                FROM pg_depend d JOIN pg_proc p ON p.oid = d.objid JOIN pg_namespace n ON n.oid = p.pronamespace
                WHERE d.refclassid = command.classid AND d.refobjid = command.objid AND d.classid = 'pg_proc'::regclass
                  AND p.proargtypes IN ('25', '25 25')  -- 25 is text
            LOOP
                new_names := (pg_identify_object_as_address('pg_proc'::regclass, altered, 0)).object_names;
                IF new_names <> old_names THEN
                    PERFORM koios._rename_links('pg_proc'::regclass, altered, old_names, new_names);
                END IF;
            END LOOP;
            CONTINUE;
        ELSIF command.classid = 'pg_proc'::regclass THEN
            SELECT ARRAY[n.nspname::text, p.proname::text] INTO old_names
            FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
            WHERE p.oid = command.objid AND p.proargtypes IN ('25', '25 25');
        ELSIF command.classid = 'pg_foreign_server'::regclass THEN
            SELECT ARRAY[srvname::text] INTO old_names FROM pg_foreign_server WHERE oid = command.objid;
        ELSE
            CONTINUE;
        END IF;
        CONTINUE WHEN old_names IS NULL;

        new_names := (pg_identify_object_as_address(command.classid, command.objid, 0)).object_names;
        IF new_names <> old_names THEN
            PERFORM koios._rename_links(command.classid::regclass, command.objid, old_names, new_names);
        END IF;
    END LOOP;
END
$$;

-- A change to a schema makes the server plan every statement again, which costs more than the change.
-- So this first asks the two cheapest questions that there are. It is STABLE to find the old name.
CREATE FUNCTION koios._follow_schema_renames() RETURNS event_trigger LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET lock_timeout = '1ms' SET jit = off AS $$
BEGIN
    PERFORM FROM koios.source_rule WHERE schema_name IS NOT NULL AND to_regnamespace(quote_ident(schema_name)) IS NULL;
    IF NOT FOUND THEN
        PERFORM FROM koios.model WHERE function_name IS NOT NULL AND to_regnamespace(quote_ident(function_schema)) IS NULL;
        IF NOT FOUND THEN
            RETURN;
        END IF;
    END IF;
    PERFORM koios._rename_links(classid, objid, ARRAY[nspname::text], (pg_identify_object_as_address(classid, objid, 0)).object_names)
    FROM pg_event_trigger_ddl_commands() JOIN pg_namespace ON oid = objid;
EXCEPTION WHEN OTHERS THEN
    IF to_regnamespace('koios') IS NULL THEN
        RAISE feature_not_supported USING MESSAGE = 'schema "koios" cannot be renamed',
            HINT = 'The extension finds its tables by that name.';
    END IF;
END
$$;

-- A new schema or function of the same name is another one.
CREATE FUNCTION koios._follow_drops() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET lock_timeout = '1ms' SET jit = off AS $$
DECLARE
    dropped record;
BEGIN
    FOR dropped IN
        SELECT objid, object_type, address_names, address_args FROM pg_event_trigger_dropped_objects()
        WHERE object_type = 'schema'
           OR object_type = 'function' AND address_args IN ('{pg_catalog.text}', '{pg_catalog.text,pg_catalog.text}')
    LOOP
        IF dropped.object_type = 'schema' THEN
            -- A question is cheaper to plan than a change.
            PERFORM FROM koios.source_rule WHERE schema_name = dropped.address_names[1]::name;
            CONTINUE WHEN NOT FOUND;
            DELETE FROM koios.source_rule WHERE id = ANY (ARRAY(
                SELECT id FROM koios.source_rule
                WHERE schema_name = dropped.address_names[1]::name
                  AND (schema_oid = dropped.objid OR incarnation IS DISTINCT FROM koios._incarnation())
                FOR UPDATE SKIP LOCKED));
        ELSE
            UPDATE koios.model SET function_name = NULL, function_oid = NULL WHERE id = ANY (ARRAY(
                SELECT id FROM koios.model
                WHERE function_schema = dropped.address_names[1]::name AND function_name = dropped.address_names[2]::name
                  AND cardinality(dropped.address_args) = CASE kind WHEN 'embedder' THEN 1 ELSE 2 END
                  AND (function_oid = dropped.objid OR incarnation IS DISTINCT FROM koios._incarnation())
                FOR NO KEY UPDATE SKIP LOCKED));
        END IF;
    END LOOP;
EXCEPTION WHEN OTHERS THEN
END
$$;

CREATE FUNCTION koios._remove_files_if_dropped() RETURNS void
    AS 'MODULE_PATHNAME', 'koios_remove_files_if_dropped' LANGUAGE C;

-- Nothing of ours runs after the extension is gone, and a trigger that runs before is not told what
-- will be dropped. So the library is asked to look at the commit, if the statement mentions us.
CREATE FUNCTION koios._watch_own_drop() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    call_stack text;
BEGIN
    GET DIAGNOSTICS call_stack = PG_CONTEXT;
    IF strpos(lower(concat(current_query(), replace(call_stack, 'koios._watch_own_drop', ''))), 'koios') > 0 THEN
        PERFORM koios._remove_files_if_dropped();
    END IF;
EXCEPTION WHEN OTHERS THEN
END
$$;

CREATE EVENT TRIGGER koios_follow_schema_renames ON ddl_command_end
    WHEN TAG IN ('ALTER SCHEMA')
    EXECUTE FUNCTION koios._follow_schema_renames();
CREATE EVENT TRIGGER koios_follow_renames ON ddl_command_end
    WHEN TAG IN ('ALTER FUNCTION', 'ALTER ROUTINE', 'ALTER SERVER', 'ALTER EXTENSION')
    EXECUTE FUNCTION koios._follow_renames();
CREATE EVENT TRIGGER koios_follow_drops ON sql_drop
    WHEN TAG IN ('DROP SCHEMA', 'DROP FUNCTION', 'DROP ROUTINE', 'DROP EXTENSION', 'DROP OWNED')
    EXECUTE FUNCTION koios._follow_drops();
CREATE EVENT TRIGGER koios_watch_own_drop ON ddl_command_start
    WHEN TAG IN ('DROP EXTENSION', 'DROP SCHEMA')
    EXECUTE FUNCTION koios._watch_own_drop();
ALTER EVENT TRIGGER koios_follow_schema_renames ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_renames ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_follow_drops ENABLE ALWAYS;
ALTER EVENT TRIGGER koios_watch_own_drop ENABLE ALWAYS;

COMMENT ON FUNCTION koios._rename_links IS 'internal: notes the new name of a schema, function or server';
COMMENT ON FUNCTION koios._follow_schema_renames IS 'internal: follows renamed schemas';
COMMENT ON FUNCTION koios._follow_renames IS 'internal: follows renamed functions and servers';
COMMENT ON FUNCTION koios._follow_drops IS 'internal: forgets dropped schemas and functions';
COMMENT ON FUNCTION koios._remove_files_if_dropped IS 'internal: removes the cache files if the extension is gone at commit';
COMMENT ON FUNCTION koios._watch_own_drop IS 'internal: notices that the extension may be dropped';
COMMENT ON EVENT TRIGGER koios_follow_schema_renames IS 'koios: follows renamed schemas';
COMMENT ON EVENT TRIGGER koios_follow_renames IS 'koios: follows renamed functions and servers';
COMMENT ON EVENT TRIGGER koios_follow_drops IS 'koios: forgets dropped schemas and functions';
COMMENT ON EVENT TRIGGER koios_watch_own_drop IS 'koios: removes its cache files when it is dropped';
-- Logical replication. A subscriber keeps collections of its own and discards the publisher's rows:
-- their ids would collide with its own, and an index holds the OIDs of the server that built it.

CREATE FUNCTION koios._discard_replicated_row() RETURNS trigger LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- A restore may act as a replica too.
    IF EXISTS (SELECT FROM pg_stat_get_subscription(NULL) WHERE pid = pg_backend_pid()) THEN
        RETURN NULL;
    ELSIF TG_OP = 'DELETE' THEN
        RETURN OLD;
    END IF;
    RETURN NEW;
END
$$;
COMMENT ON FUNCTION koios._discard_replicated_row IS 'internal: keeps a publisher''s rows out of a subscriber''s tables';

DO $$
DECLARE
    our_table regclass;
BEGIN
    FOR our_table IN
        SELECT c.oid FROM pg_class c JOIN pg_depend d ON d.classid = c.tableoid AND d.objid = c.oid
        WHERE c.relkind = 'r' AND d.deptype = 'e' AND d.refobjid = (SELECT oid FROM pg_extension WHERE extname = 'koios')
    LOOP
        EXECUTE format('CREATE TRIGGER discard_replicated BEFORE INSERT OR UPDATE OR DELETE ON %s
                        FOR EACH ROW EXECUTE FUNCTION koios._discard_replicated_row()', our_table);
        EXECUTE format('ALTER TABLE %s ENABLE REPLICA TRIGGER discard_replicated', our_table);
    END LOOP;
END
$$;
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
GRANT SELECT ON koios.models, koios.collections, koios.sets, koios.skipped, koios.shards, koios.builds, koios.build_progress
    TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA koios TO PUBLIC;
REVOKE EXECUTE ON FUNCTION
    koios._log_set_change(), koios._delete_old_pieces(), koios._discard_replicated_row(),
    koios._may_read(oid, bigint, bigint),
    koios._has_role(oid, bigint[]), koios._is_build_worker(int), koios._set_name(bigint),
    koios._function_of(text, name, name), koios._incarnation(), koios._rename_links(regclass, oid, text[], text[]),
    koios._follow_schema_renames(), koios._follow_renames(), koios._follow_drops(),
    koios._remove_files_if_dropped(), koios._watch_own_drop()
FROM PUBLIC;
-- Dumps. pg_dump runs `SELECT columns FROM table filter` for each of these tables, and the database's
-- owner must be able to run that without being able to read the table. So the filter hides the table's
-- columns behind other names, and joins in a function that checks who is asking. What remains to be
-- granted lets the owner count the rows, which the server's statistics tell everybody.

CREATE FUNCTION koios._dumped_rows(table_name text, shape anyelement) RETURNS SETOF anyelement
    AS 'MODULE_PATHNAME', 'koios_dumped_rows' LANGUAGE C STABLE;
COMMENT ON FUNCTION koios._dumped_rows IS 'internal: the rows of one of our tables, for a role that may dump them';

-- A script that adds a column to one of the tables must do this again.
DO $$
DECLARE
    table_name text;
    our_table regclass;
    other_names text;
BEGIN
    FOREACH table_name IN ARRAY '{model,blend,model_chunk,kept_vector,collection,stored_set,set_piece,source_rule,shard}'::text[] LOOP
        our_table := 'koios.' || table_name;
        SELECT string_agg('hidden_' || attnum, ', ' ORDER BY attnum) INTO other_names
        FROM pg_attribute WHERE attrelid = our_table AND attnum > 0 AND NOT attisdropped;
        PERFORM pg_extension_config_dump(our_table, format(
            'AS hidden (%s) RIGHT JOIN koios._dumped_rows(%L::text, NULL::%s) AS dumped ON false AND hidden.tableoid IS NULL',
            other_names, table_name, our_table));
        EXECUTE format('GRANT SELECT (tableoid) ON %s TO pg_database_owner', our_table);
    END LOOP;
END
$$;
SELECT pg_extension_config_dump('koios.ids', '');
GRANT SELECT ON koios.ids TO pg_database_owner;

DO $$
DECLARE
    owner regrole := (SELECT datdba FROM pg_database WHERE datname = current_database());
BEGIN
    IF NOT pg_has_role(owner, 'pg_read_all_data', 'USAGE') THEN
        RAISE WARNING 'a pg_dump by the database''s owner will carry koios''s data only while that role may read all of it, and cannot use --jobs'
            USING HINT = format('For complete dumps: GRANT pg_read_all_data TO %s;', owner);
    END IF;
END
$$;
GRANT EXECUTE ON FUNCTION koios._dumped_rows(text, anyelement) TO PUBLIC;
-- A function in our schema can capture calls that are meant for ours. So nobody else may create one,
-- and any that has the name of one of ours gets another.
DO $$
DECLARE
    grantee text;
    intruder record;
BEGIN
    FOR grantee IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_namespace n, aclexplode(n.nspacl) a
        WHERE n.nspname = 'koios' AND a.privilege_type = 'CREATE' AND a.grantee <> n.nspowner
    LOOP
        EXECUTE format('REVOKE CREATE ON SCHEMA koios FROM %s CASCADE', grantee);
    END LOOP;

    FOR intruder IN
        WITH routine AS (
            SELECT p.oid, p.proname, p.proowner, EXISTS (
                SELECT FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
                WHERE d.classid = p.tableoid AND d.objid = p.oid AND d.deptype = 'e' AND e.extname = 'koios') AS is_ours
            FROM pg_proc p WHERE p.pronamespace = 'koios'::regnamespace
        )
        SELECT r.oid::regprocedure::text AS signature, format('not_koios_%s', r.oid) AS new_name
        FROM routine r JOIN pg_roles owner ON owner.oid = r.proowner
        WHERE NOT r.is_ours AND NOT owner.rolsuper AND r.proname IN (SELECT proname FROM routine WHERE is_ours)
    LOOP
        EXECUTE format('ALTER ROUTINE %s RENAME TO %I', intruder.signature, intruder.new_name);
        RAISE WARNING 'function % is not part of koios, and has been renamed to %', intruder.signature, intruder.new_name
            USING HINT = 'Drop it, or move it to another schema.';
    END LOOP;
END
$$;
