-- Invented names of two or three words, about as long as the lake's values. It needs people.sql.

CREATE FUNCTION name(number int) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN word(pick(number, 1, 3000), 100) || ' ' || word(pick(number, 2, 100000), 200)
        || CASE WHEN number % 3 = 0 THEN ' ' || word(pick(number, 3, 500), 300) ELSE '' END;

-- Makes the tables a and b. Every other row of a is the row of b with its id, but for a typing error.
CREATE PROCEDURE generate_sides(lefts int, rights int) LANGUAGE plpgsql AS $$
BEGIN
    DROP TABLE IF EXISTS a, b;
    CREATE TABLE b AS SELECT id, name(id) AS value FROM generate_series(1, rights) id;
    CREATE TABLE a AS SELECT id, mistyped(name(CASE WHEN id % 2 = 0 THEN id ELSE -id END), true) AS value
    FROM generate_series(1, lefts) id;
END $$;
