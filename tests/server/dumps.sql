-- One of everything, under awkward names. The models "words" and "static" exist already.
SELECT koios.grant_usage('model', name, 'public') FROM unnest('{words,static}'::text[]) name;
CREATE SCHEMA "my.schema" AUTHORIZATION "Al.""ice";
SET ROLE "Al.""ice";

-- The dropped column makes the column numbers differ after a restore.
CREATE TABLE "my.schema".pets (dropped text, "Kind" text, secret text, unwanted text);
ALTER TABLE "my.schema".pets DROP dropped;
INSERT INTO "my.schema".pets VALUES ('Cat', 'dog', 'dog'), ('µ', 'dog', 'dog');
CREATE VIEW "my.schema".mine AS SELECT "Kind" FROM "my.schema".pets;
GRANT USAGE ON SCHEMA "my.schema" TO bob;
GRANT SELECT ("Kind") ON "my.schema".pets, "my.schema".mine TO bob;
CREATE FUNCTION "my.schema".embed(text) RETURNS real[] RETURN ARRAY[length($1), 3];

SELECT koios.create_function_model('embedder', '"my.schema".embed(text)');
SELECT koios.create_vector_model('vectors', $$VALUES ('cat', '{3,4}'::real[]), ('dog', '{4,3}')$$);
SELECT koios.create_tfidf_model('tfidf', $$VALUES ('kitten'), ('mitten')$$);
SELECT koios.create_blend('letters', 'tfidf', 'edit', 1 / 3.0);
SELECT koios.create_blend('blend', 'letters', 'vectors');
SELECT koios.grant_usage('model', 'blend', 'carol');

SELECT koios.create_collection('pets', 'words'), koios.add_schema('pets', 'my.schema');
SELECT koios.remove_column('pets', '"my.schema".pets', 'unwanted'), koios.grant_usage('collection', 'pets', 'bob');
SELECT koios.create_collection(name, model), koios.add_set(name, 'a', '{cat,kittens}'), koios.add_set(name, 'b', '{dog,mitten}')
FROM (VALUES ('embedded', 'embedder'), ('blended', 'blend'), ('tokens', 'static'), ('trigrams', 'trigram')) v (name, model);
SELECT koios.build_index(name, 0.5) FROM koios.collections;
SELECT koios.add_set('pets', 'pending', '{kitten}');
RESET ROLE;
