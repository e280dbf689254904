-- Three syllables, another for each number below 64,000.
CREATE FUNCTION table_word(place int) RETURNS text LANGUAGE sql IMMUTABLE RETURN (
    SELECT string_agg(substr('bdfglmrt', 1 + digit % 8, 1) || substr('aeiou', 1 + digit / 8, 1), '' ORDER BY power) || 'n'
    FROM unnest('{1, 40, 1600}'::int[]) power, LATERAL (SELECT place * 7919 % 64000 / power % 40) AS syllable (digit)
);

CREATE FUNCTION table_rows(place int) RETURNS int LANGUAGE sql IMMUTABLE RETURN 20 + place * 37 % 180;

-- Tables as an application has them. Each refers to `users` and to an earlier table, and declares neither.
CREATE PROCEDURE make_serial_tables(tables int) LANGUAGE plpgsql AS $$
DECLARE
    parent int;
BEGIN
    CREATE TABLE users (id serial PRIMARY KEY);
    INSERT INTO users SELECT generate_series(1, 150);
    FOR place IN 1..tables - 1 LOOP
        parent := place / 2;
        EXECUTE format(
            'CREATE TABLE %I (id serial PRIMARY KEY, %I int, user_id int, quantity int, status varchar(8), token varchar(12))',
            table_word(place) || 's', table_word(parent) || '_id');
        EXECUTE format(
            'INSERT INTO %I
             SELECT n, 1 + abs(hashint4(n + $1)) %% $2, 1 + abs(hashint4(n - $1)) %% 150, 1 + n * $1 %% 12,
                    (''{open, paid, closed}''::text[])[1 + n %% 3], left(md5($1 || ''/'' || n), 12)
             FROM generate_series(1, table_rows($1)) n',
            table_word(place) || 's') USING place, table_rows(parent);
        IF place % 200 = 0 THEN
            COMMIT;
        END IF;
    END LOOP;
END
$$;
