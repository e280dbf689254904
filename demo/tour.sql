\pset footer off
\echo
\echo 'Which columns join with geo_countries.name? Beside each, what equal values alone would say.'
\echo
SELECT rank, set_name, round(overlap::numeric, 1) AS overlap, exact_overlap,
       (SELECT count(*) + 1 FROM koios.joinable_columns('lake', 'geo_countries', 'name', k => 100) other
        WHERE other.exact_overlap > found.exact_overlap) AS rank_by_exact_overlap
FROM koios.joinable_columns('lake', 'geo_countries', 'name', k => 5) found;

\echo 'iso_countries.official_name holds the same countries under their long names. Join on it:'
\echo
CREATE OR REPLACE TEMP VIEW joined AS
SELECT i.official_name, g.name, round(m.similarity::numeric, 2) AS similarity, g.population
FROM iso_countries i
JOIN koios.match_columns('standard', 'iso_countries', 'official_name', 'geo_countries', 'name', mode => 'many_to_one') m
  ON m.left_value = i.official_name
JOIN geo_countries g ON g.name = m.right_value;

SELECT * FROM joined ORDER BY population DESC LIMIT 8;

SELECT '=' AS join_on, count(*) AS rows_matched FROM iso_countries i JOIN geo_countries g ON g.name = i.official_name
UNION ALL
SELECT 'koios', count(*) FROM joined;
