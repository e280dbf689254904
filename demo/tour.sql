\pset footer off
SET client_min_messages = warning;
\echo
\echo 'Two publishers spell the countries differently. koios.link joins them, with no model or threshold to choose:'
\echo
CREATE TEMP TABLE joined AS
SELECT t.name AS tz_name, g.name AS geo_name, m.confidence::numeric(3, 2), m.method, g.population
FROM tz_countries t
JOIN koios.link('tz_countries', 'name', 'geo_countries', 'name') m ON m.left_value = t.name
JOIN geo_countries g ON g.name = m.right_value;

SELECT * FROM joined WHERE method <> 'equal' ORDER BY population DESC LIMIT 8;

SELECT '=' AS join_on, count(*) AS rows_matched FROM tz_countries JOIN geo_countries USING (name)
UNION ALL
SELECT 'koios.link', count(*) FROM joined;

\echo 'Two lists of currencies have been poured into one table. koios.dedupe finds the rows that are one:'
\echo
CREATE TEMP TABLE currencies (id serial PRIMARY KEY, name text, number int);
INSERT INTO currencies (name, number) SELECT name, number FROM iso_currencies UNION ALL TABLE gnu_currencies;

SELECT string_agg(c.name, ' = ' ORDER BY c.id) AS cluster, min(d.confidence)::numeric(3, 2) AS confidence
FROM koios.dedupe('currencies', 'name, number') d JOIN currencies c ON c.id = d.id::int
GROUP BY d.cluster_id HAVING count(DISTINCT lower(c.name)) > 1 ORDER BY min(d.confidence) DESC, 1 LIMIT 8;

\echo 'koios.index_schema has read all tables. koios.suggest_joins finds their keys, declared or not:'
\echo
CREATE TEMP TABLE suggested AS
SELECT left_table::regclass || '.' || left_columns[1] AS left_column,
       right_table::regclass || '.' || right_columns[1] AS right_column, *
FROM koios.suggest_joins('public', k => 1);

SELECT left_column, right_column, declared, coverage::numeric(3, 2), cardinality FROM suggested WHERE kind = 'key';

\echo 'It also finds the joins that = would miss, and says which ones multiply rows (to_many):'
\echo
SELECT left_column, right_column, cardinality, left(examples[1], 44) AS example
FROM suggested WHERE kind = 'semantic' ORDER BY score DESC LIMIT 8;

\echo 'Each comes with SQL that runs as it stands:'
\echo
SELECT join_sql FROM suggested WHERE left_column = 'gnu_languages.name' \gset
\echo :join_sql
\echo
