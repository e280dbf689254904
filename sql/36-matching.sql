-- The functions that name rows by their keys. Each count also has a form for a bigint: see 35-call-forms.sql.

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
