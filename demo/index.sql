CREATE EXTENSION koios;
SELECT koios.create_collection('lake', 'standard');
SELECT koios.add_schema('lake', 'public');
SELECT koios.build_index('lake');
