CREATE EXTENSION koios;
SELECT * FROM koios.index_schema('public');
