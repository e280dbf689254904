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
