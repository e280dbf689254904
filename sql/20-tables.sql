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

-- A dump defines a materialized view after all data if the view relies on a primary key, so a link to it is restored
-- as gone. Only a restore writes these rows, and each is deleted once its view is there.
CREATE TABLE koios.late_link (
    id bigint PRIMARY KEY,  -- of the set or the rule
    schema_name name NOT NULL,
    view_name name NOT NULL,
    column_name name,
    owner koios.role_ref NOT NULL  -- of the view
);
COMMENT ON TABLE koios.late_link IS 'internal: the links of a restored dump to materialized views, by name';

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
    counted_by int,  -- the process whose counts are in the stamp, if it had not flushed them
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
