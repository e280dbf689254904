\echo Use "ALTER EXTENSION koios UPDATE" to load this file. \quit

-- The schema may hold other roles' functions, and none of them may capture a name in this script.
SET LOCAL search_path = pg_catalog, pg_temp;

-- Whoever owns the schema could swap our tables for their own.
DO $$
BEGIN
    IF NOT (SELECT r.rolsuper FROM pg_namespace n JOIN pg_roles r ON r.oid = n.nspowner WHERE n.nspname = 'koios') THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'schema "koios" is not owned by a superuser',
            HINT = 'Give it to one with ALTER SCHEMA koios OWNER TO.';
    END IF;
END
$$;

-- The second forms of queries may be in parallel plans, as the first ones may.
DO $$
DECLARE
    form regprocedure;
BEGIN
    FOR form IN
        SELECT oid FROM pg_proc
        WHERE pronamespace = 'koios'::regnamespace AND proargtypes[0] = 'koios.name_argument'::regtype AND provolatile = 's'
    LOOP
        EXECUTE format('ALTER FUNCTION %s PARALLEL RESTRICTED SUPPORT koios._plan', form);
    END LOOP;
END
$$;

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
CREATE TRIGGER discard_replicated BEFORE INSERT OR UPDATE OR DELETE ON koios.late_link
    FOR EACH ROW EXECUTE FUNCTION koios._discard_replicated_row();
ALTER TABLE koios.late_link ENABLE REPLICA TRIGGER discard_replicated;
SELECT pg_extension_config_dump('koios.late_link',
    'AS hidden (hidden_1, hidden_2, hidden_3, hidden_4, hidden_5) '
    'RIGHT JOIN koios._dumped_rows(''late_link''::text, NULL::koios.late_link) AS dumped ON false AND hidden.tableoid IS NULL');

-- ALTER DEFAULT PRIVILEGES may have opened it to other roles.
DO $$
DECLARE
    grantee text;
BEGIN
    FOR grantee IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_class c, aclexplode(c.relacl) a WHERE c.oid = 'koios.late_link'::regclass AND a.grantee <> c.relowner
    LOOP
        EXECUTE format('REVOKE ALL ON koios.late_link FROM %s', grantee);
    END LOOP;
END
$$;
GRANT SELECT (tableoid) ON koios.late_link TO pg_database_owner;

-- A parallel restore may define the view while it loads our rows, and then refreshes it when all else is done.
CREATE FUNCTION koios._restore_late_links() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET lock_timeout = '1ms' SET jit = off AS $$
DECLARE
    link record;
BEGIN
    PERFORM FROM koios.late_link LIMIT 1;
    IF NOT FOUND THEN
        RETURN;
    END IF;
    FOR link IN
        SELECT l.id, c.oid::int8 << 16 | coalesce(a.attnum, 0) AS target,
               -- A namesake of another role's is another view.
               (r.rolsuper OR r.oid::int8 = l.owner) AND (l.column_name IS NULL OR a.attnum IS NOT NULL) AS is_same
        FROM koios.late_link l
        JOIN pg_namespace n ON n.nspname = l.schema_name
        JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = l.view_name AND c.relkind = 'm'
        JOIN pg_roles r ON r.oid = c.relowner
        LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = l.column_name AND a.attnum > 0
        WHERE EXISTS (SELECT FROM koios.stored_set WHERE id = l.id) OR EXISTS (SELECT FROM koios.source_rule WHERE id = l.id)
        FOR UPDATE OF l SKIP LOCKED
    LOOP
        DELETE FROM koios.late_link WHERE id = link.id;
        CONTINUE WHEN NOT link.is_same;
        UPDATE koios.stored_set SET source = link.target WHERE id = link.id AND source = -1;
        UPDATE koios.source_rule SET target = link.target WHERE id = link.id AND target = -1;
    END LOOP;
EXCEPTION WHEN OTHERS THEN
END
$$;
REVOKE EXECUTE ON FUNCTION koios._restore_late_links() FROM PUBLIC;
CREATE EVENT TRIGGER koios_restore_late_links ON ddl_command_end
    WHEN TAG IN ('CREATE MATERIALIZED VIEW', 'REFRESH MATERIALIZED VIEW')
    EXECUTE FUNCTION koios._restore_late_links();
ALTER EVENT TRIGGER koios_restore_late_links ENABLE ALWAYS;
COMMENT ON FUNCTION koios._restore_late_links IS 'internal: links restored sets to their materialized views';
COMMENT ON EVENT TRIGGER koios_restore_late_links IS 'koios: links restored sets to their materialized views';

ALTER TABLE koios.source_stamp ADD counted_by int;

CREATE FUNCTION koios._list_stale_columns(collection text) RETURNS TABLE (source_table text, source_column text, is_new boolean)
    AS 'MODULE_PATHNAME', 'koios_list_stale_columns' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 10;
CREATE VIEW koios.stale_columns AS
SELECT c.name AS collection, s.* FROM koios._list_collections() c, koios._list_stale_columns(c.name) s;
COMMENT ON VIEW koios.stale_columns IS 'the followed columns that are new or may have changed, which refresh_stale would read';
COMMENT ON FUNCTION koios._list_stale_columns IS 'internal: rows of koios.stale_columns';
GRANT EXECUTE ON FUNCTION koios._list_stale_columns(text) TO PUBLIC;
GRANT SELECT ON koios.stale_columns TO PUBLIC;

CREATE TYPE koios.row_link AS (
    left_id text, right_id text, confidence float8, match_rank int, method text, via text, why jsonb
);
COMMENT ON TYPE koios.row_link IS 'a left row with a right one, how sure that is, and why';

CREATE FUNCTION koios.link_rows(
    left_table regclass, left_columns text, right_table regclass, right_columns text, min_precision float8 = 0.9,
    best_n int = 1, one_to_one boolean = false, left_key text = NULL, right_key text = NULL,
    left_block text = NULL, right_block text = NULL, weights float8[] = NULL, bridges text = NULL,
    synonyms regclass = NULL, decisions regclass = NULL, model text = NULL
) RETURNS SETOF koios.row_link AS 'MODULE_PATHNAME', 'koios_link_rows'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;

CREATE FUNCTION koios.link_rows(
    left_table regclass, left_columns koios.name_argument, right_table regclass, right_columns text, min_precision float8 = 0.9,
    best_n bigint = 1, one_to_one boolean = false, left_key text = NULL, right_key text = NULL,
    left_block text = NULL, right_block text = NULL, weights float8[] = NULL, bridges text = NULL,
    synonyms regclass = NULL, decisions regclass = NULL, model text = NULL
) RETURNS SETOF koios.row_link LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.link_rows(
        left_table, left_columns::text, right_table, right_columns, min_precision, best_n::int, one_to_one,
        left_key, right_key, left_block, right_block, weights, bridges, synonyms, decisions, model);
END;

CREATE TYPE koios.duplicate AS (
    id text, cluster_id text, cluster_size int, canonical_id text, confidence float8, matched_id text, why jsonb
);
COMMENT ON TYPE koios.duplicate IS 'a row with its cluster, how sure that is, and why';

CREATE FUNCTION koios.dedupe(
    source_table regclass, source_columns text, min_confidence float8 = 0.5, key text = NULL, block text = NULL,
    synonyms regclass = NULL, decisions regclass = NULL, previous regclass = NULL
) RETURNS SETOF koios.duplicate AS 'MODULE_PATHNAME', 'koios_dedupe'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;

DO $$
DECLARE
    form record;
BEGIN
    FOR form IN
        SELECT p.oid::regprocedure AS signature, d.comment
        FROM pg_proc p JOIN (VALUES
            ('link_rows', 'joins the rows of two tables without tuning, and returns their keys'),
            ('dedupe', 'groups the rows of a table that are one entity')
        ) d (name, comment) ON p.proname = d.name AND p.pronamespace = 'koios'::regnamespace
    LOOP
        EXECUTE format('COMMENT ON FUNCTION %s IS %L', form.signature, form.comment);
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', form.signature);
    END LOOP;
END
$$;
COMMENT ON VIEW koios.build_progress IS 'the long calls that are running: your own, and those on collections that you may use';

CREATE TYPE koios.join_reason AS (right_table text, right_columns text[], kind text, score float8, reasons text[]);
COMMENT ON TYPE koios.join_reason IS 'a candidate for the partner of a column, and what speaks for and against it';

CREATE TYPE koios.table_path AS (rank int, tables text[], score float8, multiplies_rows boolean, join_sql text);
COMMENT ON TYPE koios.table_path IS 'a way from one table to another, with its SQL';

CREATE FUNCTION koios.explain_join(collection text, source_table regclass, source_column name)
    RETURNS SETOF koios.join_reason AS 'MODULE_PATHNAME', 'koios_explain_join'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 ROWS 10 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.explain_join IS 'why each candidate for the partner of a column has won or lost';

CREATE FUNCTION koios.join_path(
    collection text, from_table regclass, to_table regclass, k int = 3, min_score float8 = 0.5
) RETURNS SETOF koios.table_path AS 'MODULE_PATHNAME', 'koios_join_path'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 ROWS 3 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.join_path IS 'the best ways from one table to another, with their SQL';

CREATE FUNCTION koios.join_path(
    collection koios.name_argument, from_table regclass, to_table regclass, k bigint = 3, min_score float8 = 0.5
) RETURNS SETOF koios.table_path LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.join_path(collection::text, from_table, to_table, k::int, min_score);
END;

COMMENT ON FUNCTION koios.join_path(koios.name_argument, regclass, regclass, bigint, float8)
    IS 'the best ways from one table to another, with their SQL';
GRANT EXECUTE ON FUNCTION
    koios.explain_join(text, regclass, name), koios.join_path(text, regclass, regclass, int, float8),
    koios.join_path(koios.name_argument, regclass, regclass, bigint, float8)
TO PUBLIC;

DO $$
DECLARE
    form regprocedure;
BEGIN
    FOR form IN SELECT oid FROM pg_proc WHERE proname = 'join_map' AND pronamespace = 'koios'::regnamespace LOOP
        EXECUTE format('COMMENT ON FUNCTION %s IS %L', form, 'tables and their joins, as Mermaid, Graphviz DOT, DBML, SQL or an HTML page');
    END LOOP;
END
$$;

-- Finding one record. 35-call-forms.sql says why the forms for a bigint and for integers are written as they are.

CREATE FUNCTION koios.terms(VARIADIC "any") RETURNS int4[] AS 'MODULE_PATHNAME', 'koios_terms'
    LANGUAGE C IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION koios.terms IS 'what a GIN index holds of a row for koios.find; its result never changes';
GRANT EXECUTE ON FUNCTION koios.terms TO PUBLIC;

CREATE TYPE koios.found_row AS (
    id text, row_values text[], confidence float8, match_rank int, method text, why jsonb
);
COMMENT ON TYPE koios.found_row IS 'a row that a record may mean, how sure that is, and why';

CREATE FUNCTION koios.find(
    source_table regclass, source_columns text, wanted text[], min_confidence float8 = 0.5, best_n int = 1,
    key text = NULL, block text = NULL, block_values text[] = NULL, exclude_id text = NULL, synonyms regclass = NULL
) RETURNS SETOF koios.found_row AS 'MODULE_PATHNAME', 'koios_find'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000 ROWS 1;

CREATE FUNCTION koios.find(
    source_table regclass, source_columns koios.name_argument, wanted text[], min_confidence float8 = 0.5, best_n bigint = 1,
    key text = NULL, block text = NULL, block_values text[] = NULL, exclude_id text = NULL, synonyms regclass = NULL
) RETURNS SETOF koios.found_row LANGUAGE sql STABLE PARALLEL RESTRICTED ROWS 1 BEGIN ATOMIC
    SELECT * FROM koios.find(
        source_table, source_columns::text, wanted, min_confidence, best_n::int, key, block, block_values,
        exclude_id, synonyms);
END;

CREATE FUNCTION koios.find(
    source_table regclass, source_columns koios.name_argument, wanted text[], min_confidence float8 = 0.5, best_n numeric = 1,
    key text = NULL, block text = NULL, block_values bigint[] = NULL, exclude_id text = NULL, synonyms regclass = NULL
) RETURNS SETOF koios.found_row LANGUAGE sql STABLE PARALLEL RESTRICTED ROWS 1 BEGIN ATOMIC
    SELECT * FROM koios.find(
        source_table, source_columns::text, wanted, min_confidence, best_n::int, key, block, block_values::text[],
        exclude_id, synonyms);
END;

CREATE FUNCTION koios.find(
    source_table regclass, source_columns text, wanted text, min_confidence float8 = 0.5, best_n int = 1,
    key text = NULL, block text = NULL, block_values text[] = NULL, exclude_id text = NULL, synonyms regclass = NULL
) RETURNS SETOF koios.found_row AS 'MODULE_PATHNAME', 'koios_find_text'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000 ROWS 1;

CREATE FUNCTION koios.find(
    source_table regclass, source_columns koios.name_argument, wanted text, min_confidence float8 = 0.5, best_n bigint = 1,
    key text = NULL, block text = NULL, block_values text[] = NULL, exclude_id text = NULL, synonyms regclass = NULL
) RETURNS SETOF koios.found_row LANGUAGE sql STABLE PARALLEL RESTRICTED ROWS 1 BEGIN ATOMIC
    SELECT * FROM koios.find(
        source_table, source_columns::text, wanted, min_confidence, best_n::int, key, block, block_values,
        exclude_id, synonyms);
END;

CREATE FUNCTION koios.find(
    source_table regclass, source_columns koios.name_argument, wanted text, min_confidence float8 = 0.5, best_n numeric = 1,
    key text = NULL, block text = NULL, block_values bigint[] = NULL, exclude_id text = NULL, synonyms regclass = NULL
) RETURNS SETOF koios.found_row LANGUAGE sql STABLE PARALLEL RESTRICTED ROWS 1 BEGIN ATOMIC
    SELECT * FROM koios.find(
        source_table, source_columns::text, wanted, min_confidence, best_n::int, key, block, block_values::text[],
        exclude_id, synonyms);
END;

DO $$
DECLARE
    form regprocedure;
BEGIN
    FOR form IN SELECT oid FROM pg_proc WHERE proname = 'find' AND pronamespace = 'koios'::regnamespace LOOP
        EXECUTE format('COMMENT ON FUNCTION %s IS %L', form, 'finds the row of a table that one record means');
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', form);
    END LOOP;
END
$$;
