-- What can be had from match_columns and plain SQL, as a baseline for link. It reads the tables lookup and reference,
-- and makes the models letters and both, and the table matches.
--
-- Each value's ten best candidates get shares that add up to one. A candidate that other values claim more strongly
-- counts for less.

SELECT koios.create_tfidf_model('letters', 'SELECT name FROM lookup UNION ALL SELECT name FROM reference');
SELECT koios.create_blend('both', 'letters', 'standard', 0.8);

CREATE TABLE matches AS
WITH candidate AS (
    SELECT left_value, right_value, similarity,
           exp(10 * similarity) / sum(exp(10 * similarity)) OVER (PARTITION BY left_value) AS share
    FROM koios.match_columns('both', 'lookup', 'name', 'reference', 'name',
                             alpha => 0.1, mode => 'many_to_one', best_n => 10)
)
SELECT DISTINCT ON (left_value) left_value, right_value, similarity
FROM candidate
ORDER BY left_value, similarity = 1 DESC, share * share / sum(share) OVER (PARTITION BY right_value) DESC, right_value;
