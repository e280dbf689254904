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
) RETURNS SETOF koios.search_result LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.search(collection::text, query, k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.search(
    collection koios.name_argument, query bigint[], k numeric = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS SETOF koios.search_result LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.search(collection::text, query::text[], k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.explain_search(
    collection koios.name_argument, query text[], k bigint = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS jsonb LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT koios.explain_search(collection::text, query, k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.explain_search(
    collection koios.name_argument, query bigint[], k numeric = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS jsonb LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT koios.explain_search(collection::text, query::text[], k::int, alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.joinable_columns(
    collection koios.name_argument, source_table regclass, source_column name, k bigint = 10,
    alpha float8 = 0.8, min_overlap float8 = 0, mode text = 'one_to_one'
) RETURNS SETOF koios.search_result LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.joinable_columns(
        collection::text, source_table, source_column, k::int,
        alpha, min_overlap, mode);
END;

CREATE FUNCTION koios.suggest_joins(
    collection koios.name_argument, source_table regclass = NULL, source_column name = NULL, k bigint = 3,
    min_score float8 = 0.5, schemas name[] = NULL, alpha float8 = 0.8
) RETURNS SETOF koios.join_suggestion LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.suggest_joins(collection::text, source_table, source_column, k::int, min_score, schemas, alpha);
END;

CREATE FUNCTION koios.join_path(
    collection koios.name_argument, from_table regclass, to_table regclass, k bigint = 3, min_score float8 = 0.5
) RETURNS SETOF koios.table_path LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.join_path(collection::text, from_table, to_table, k::int, min_score);
END;

CREATE FUNCTION koios.join_map(
    collection koios.name_argument, source_table regclass = NULL, hops bigint = 1, min_score float8 = 0.5,
    format text = 'mermaid'
) RETURNS text LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT koios.join_map(collection::text, source_table, hops::int, min_score, format);
END;

CREATE FUNCTION koios.related_sets(
    collection koios.name_argument, k bigint = 3, alpha float8 = 0.8, min_containment float8 = 0.5
) RETURNS SETOF koios.related_set LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.related_sets(collection::text, k::int, alpha, min_containment);
END;

CREATE FUNCTION koios.join_graph(
    collection koios.name_argument, k bigint = 3, alpha float8 = 0.8, min_containment float8 = 0.5,
    format text = 'dot'
) RETURNS text LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT koios.join_graph(collection::text, k::int, alpha, min_containment, format);
END;

CREATE FUNCTION koios.match_values(
    model koios.name_argument, left_values text[], right_values text[],
    alpha float8 = 0.8, mode text = 'one_to_one', best_n bigint = 1
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.match_values(model::text, left_values, right_values, alpha, mode, best_n::int);
END;

CREATE FUNCTION koios.match_values(
    model koios.name_argument, left_values bigint[], right_values bigint[],
    alpha float8 = 0.8, mode text = 'one_to_one', best_n numeric = 1
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.match_values(model::text, left_values::text[], right_values::text[], alpha, mode, best_n::int);
END;

CREATE FUNCTION koios.match_columns(
    model koios.name_argument, left_table regclass, left_column name, right_table regclass, right_column name,
    alpha float8 = 0.8, mode text = 'one_to_one', best_n bigint = 1, left_block name[] = NULL, right_block name[] = NULL
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.match_columns(
        model::text, left_table, left_column, right_table, right_column,
        alpha, mode, best_n::int, left_block, right_block);
END;

CREATE FUNCTION koios.lookup(
    collection koios.name_argument, source_table regclass, source_column name, value text,
    alpha float8 = 0.8, best_n bigint = 1
) RETURNS SETOF koios.value_match LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
    SELECT * FROM koios.lookup(collection::text, source_table, source_column, value, alpha, best_n::int);
END;

CREATE FUNCTION koios.semantic_overlap(
    model koios.name_argument, a bigint[], b bigint[], alpha float8 = 0.8
) RETURNS float8 LANGUAGE sql STABLE PARALLEL RESTRICTED SUPPORT koios._plan BEGIN ATOMIC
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
