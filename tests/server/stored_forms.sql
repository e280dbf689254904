-- One of each form in which sets and segments are stored: spellings, pieces of each kind, keys, links and masks.
CREATE EXTENSION koios;
SET koios.max_pending_values = 2;

CREATE TABLE places (name text, key int);
INSERT INTO places (key) SELECT generate_series(1, 16400);
INSERT INTO places (name) VALUES ('São Paulo'), ('SAO PAULO'), ('Springfield (Ohio)'), ('route 66'), ('Αθήνα');
SELECT koios.create_collection('columns', 'standard');
SELECT koios.add_column('columns', 'places', 'name'), koios.add_column('columns', 'places', 'key');
-- The sets stay, and the dump is smaller.
TRUNCATE places;

SELECT koios.create_collection('sets', 'standard');
SELECT koios.add_set('sets', 'integers', ARRAY(SELECT generate_series(1, 16400)));
SELECT koios.add_set('sets', 'uuids', ARRAY(
    SELECT '0000000a-0000-0000-0000-' || lpad(n::text, 12, '0') FROM generate_series(1, 16400) n));
SELECT koios.add_set('sets', 'texts', ARRAY[repeat('a', 2200000), repeat('b', 2200000), 'Massachusetts']);
SELECT koios.add_set('sets', 'rivers ' || n, ARRAY(SELECT 'river ' || n * 100 + m FROM generate_series(1, 60) m))
FROM generate_series(1, 7) n;
SELECT koios.add_set('sets', 'countries', '{United States,Philippines,Springfield (Illinois),Zorblax Ltd}');
SELECT koios.build_index('sets');
SELECT koios.remove_set('sets', 'rivers 2'), koios.add_set('sets', 'respelled', '{USA,Phillippines,Springfield}');
SELECT koios.build_index('sets');
SELECT koios.add_set('sets', 'provisional', '{Zorblax Limited,Massachusets,U.S.A.}');
