-- Generated sets, and an oracle that knows nothing of collections or indexes.

CREATE FUNCTION word(n bigint) RETURNS text IMMUTABLE PARALLEL SAFE RETURN (
    (ARRAY['north', 'south', 'new', 'old', 'saint', 'lake', 'port', 'mount'])[n % 8 + 1] || ' '
    || (ARRAY['river', 'rivers', 'castle', 'castles', 'harbor', 'harbour', 'field', 'fields', 'town', 'towns'])[n / 8 % 10 + 1]
    || CASE WHEN n >= 80 THEN ' ' || translate(to_hex(n / 80), '0123456789', 'ghiklmnopr') ELSE '' END
);

-- A set that depends only on its seed.
CREATE FUNCTION words(seed bigint, size int = 8, vocabulary int = 1200) RETURNS text[] IMMUTABLE PARALLEL SAFE RETURN (
    SELECT array_agg(word(abs(hashint8(seed * 100003 + n)::bigint) % vocabulary)) FROM generate_series(1, size) n
);

-- What collection "c" should hold.
CREATE TABLE mirror (name text COLLATE "C" PRIMARY KEY, elements text[]);

CREATE FUNCTION put(name text, seed bigint) RETURNS void BEGIN ATOMIC
    INSERT INTO mirror VALUES (name, words(seed)) ON CONFLICT (name) DO UPDATE SET elements = excluded.elements;
    SELECT koios.add_set('c', name, words(seed));
END;

CREATE FUNCTION take(name text) RETURNS void BEGIN ATOMIC
    WITH gone AS (DELETE FROM mirror WHERE mirror.name = take.name RETURNING name) SELECT koios.remove_set('c', name) FROM gone;
END;

CREATE FUNCTION found(query text[], k int = 5, alpha float8 = 0.8) RETURNS text STABLE
RETURN (SELECT string_agg(set_name || '=' || overlap, ' ' ORDER BY rank) FROM koios.search('c', query, k, alpha));

CREATE FUNCTION expected(model text, query text[], k int = 5, alpha float8 = 0.8) RETURNS text STABLE RETURN (
    SELECT string_agg(name || '=' || overlap, ' ' ORDER BY overlap DESC, name)
    FROM (SELECT name, overlap FROM mirror, koios.semantic_overlap(model, query, elements, alpha) overlap
          WHERE overlap > 0 ORDER BY overlap DESC, name LIMIT k) best
);

-- Raises an error unless a search and the oracle agree, under one snapshot.
CREATE FUNCTION assert_right(model text, seed bigint, k int = 5, alpha float8 = 0.8) RETURNS text STABLE LANGUAGE plpgsql AS $$
DECLARE
    query text[] := words(seed) || (word(seed % 80) || 'x');
    rows text := found(query, k, alpha);
BEGIN
    ASSERT rows IS NOT DISTINCT FROM expected(model, query, k, alpha), format('%s is not %s', rows, expected(model, query, k, alpha));
    RETURN rows;
END
$$;
