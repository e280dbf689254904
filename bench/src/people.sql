-- Invented people. Of every five rows, the last is the fourth again, with a typing error and sometimes a gap.

CREATE FUNCTION pick(person int, salt int, choices int) RETURNS int LANGUAGE sql IMMUTABLE
    RETURN abs(hashint4extended(person, salt) % choices);

CREATE FUNCTION word(number int, salt int) RETURNS text LANGUAGE sql IMMUTABLE RETURN (
    SELECT initcap(string_agg(
        substr('bcdfghjklmnprstvw', 1 + pick(number, salt + place, 17), 1)
            || substr('aeiou', 1 + pick(number, salt + 10 + place, 5), 1), '' ORDER BY place))
    FROM generate_series(1, 3 + number % 2) place);

CREATE FUNCTION mistyped(word text, is_wanted boolean) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN is_wanted THEN overlay(word PLACING '' FROM length(word) - 1 FOR 1) ELSE word END;

CREATE FUNCTION generate_people(count int)
RETURNS TABLE (id int, person int, first_name text, surname text, born date, street text, town text) LANGUAGE sql BEGIN ATOMIC
    SELECT id, person,
           mistyped(word(pick(person, 1, 3000), 100), slip = 0),
           mistyped(word(pick(person, 2, 40000), 200), slip = 1),
           CASE WHEN gap <> 0 THEN '1935-01-01'::date + pick(person, 3, 26000) END,
           1 + pick(person, 4, 150) || ' ' || mistyped(word(pick(person, 5, 20000), 300), slip = 2) || ' Road',
           CASE WHEN gap <> 1 THEN word(pick(person, 6, 800), 400) END
    FROM generate_series(1, count) id,
         LATERAL (SELECT id % 5 = 0) c (is_copy),
         LATERAL (SELECT id - is_copy::int,
                         CASE WHEN is_copy THEN pick(id, 7, 3) ELSE -1 END,
                         CASE WHEN is_copy THEN pick(id, 8, 6) ELSE -1 END) p (person, slip, gap);
END;
