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

CREATE FUNCTION koios.explain_join(collection text, source_table regclass, source_column name)
    RETURNS SETOF koios.join_reason AS 'MODULE_PATHNAME', 'koios_explain_join'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 ROWS 10 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.explain_join IS 'why each candidate for the partner of a column has won or lost';

CREATE FUNCTION koios.join_path(
    collection text, from_table regclass, to_table regclass, k int = 3, min_score float8 = 0.5
) RETURNS SETOF koios.table_path AS 'MODULE_PATHNAME', 'koios_join_path'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 ROWS 3 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.join_path IS 'the best ways from one table to another, with their SQL';

CREATE FUNCTION koios.join_map(
    collection text, source_table regclass = NULL, hops int = 1, min_score float8 = 0.5, format text = 'mermaid'
) RETURNS text AS 'MODULE_PATHNAME', 'koios_join_map'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.join_map IS 'tables and their joins, as Mermaid, Graphviz DOT, DBML, SQL or an HTML page';

CREATE FUNCTION koios.related_sets(collection text, k int = 3, alpha float8 = 0.8, min_containment float8 = 0.5)
    RETURNS SETOF koios.related_set AS 'MODULE_PATHNAME', 'koios_related_sets'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.related_sets IS 'the best partners of every set of a collection';

CREATE FUNCTION koios.join_graph(
    collection text, k int = 3, alpha float8 = 0.8, min_containment float8 = 0.5, format text = 'dot'
) RETURNS text AS 'MODULE_PATHNAME', 'koios_join_graph'
    LANGUAGE C STABLE PARALLEL RESTRICTED COST 100000 SUPPORT koios._plan;
COMMENT ON FUNCTION koios.join_graph IS 'related_sets as Graphviz DOT or Mermaid text';
