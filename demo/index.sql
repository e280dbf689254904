CREATE EXTENSION koios;
SELECT koios.load_model('english', :'model');
SELECT koios.create_collection('lake', 'english');
SELECT koios.add_schema('lake', 'public');
SELECT koios.build_index('lake');
