//! Embedder functions. A value is embedded when a set that holds it is stored, and its vector is
//! kept. Queries never write, so what they embed is remembered only for the call.

use std::sync::{Arc, Mutex};

use koios_base::{Control, Error, ErrorKind, Interner, Result};
use koios_sets::{Elements, PackedSet};
use koios_similarity::{Embedder, MAX_COMPARED_BYTES, Matrix, Measure};

use super::function::UserFunction;
use super::vector_input;
use crate::catalog::Catalog;
use crate::catalog::models::ModelInfo;
use crate::pg::datum::Bytes;

const BATCH: usize = 512;

/// How many numbers a call remembers.
const REMEMBERED_NUMBERS: usize = 16 << 20;

type Vectors = Vec<Option<Vec<f32>>>;

struct Embedding {
    catalog: Catalog,
    function: UserFunction,
    /// The model's width, once any vector has been seen.
    dims: Option<usize>,
    remembered: foldhash::HashMap<String, Vec<f32>>,
}

fn as_bytea<'a>(values: &[&'a str]) -> Vec<Bytes<&'a [u8]>> {
    values.iter().map(|value| Bytes(value.as_bytes())).collect()
}

impl Embedding {
    fn new(catalog: Catalog, function: UserFunction) -> Self {
        Self { catalog, function, dims: None, remembered: foldhash::HashMap::default() }
    }

    fn learn_width(&mut self) -> Result<()> {
        if self.dims.is_none() {
            let sql = "SELECT length(vector) / 4 FROM koios.kept_vector WHERE model = $1 ORDER BY value, id LIMIT 1";
            self.dims =
                self.catalog.optional(sql, &[&self.function.model], |row| row.next::<i32>())?.map(|dims| dims as usize);
        }
        Ok(())
    }

    /// The kept vector of each value, if it has one.
    fn kept(&self, values: &[&str]) -> Result<Vectors> {
        let sql = "
            SELECT (SELECT vector FROM koios.kept_vector WHERE model = $1 AND value = wanted ORDER BY id LIMIT 1)
            FROM unnest($2) wanted";
        self.catalog.all(sql, &[&self.function.model, &as_bytea(values)], |row| {
            Ok(row.next::<Option<Bytes<Vec<u8>>>>()?.map(|bytes| bytemuck::pod_collect_to_vec(&bytes.0)))
        })
    }

    /// Calls the function for the values that have no vector yet, and returns those values' places.
    fn fill(&mut self, values: &[&str], vectors: &mut Vectors) -> Result<Vec<usize>> {
        let places: Vec<usize> = (0..values.len()).filter(|&place| vectors[place].is_none()).collect();
        if places.is_empty() {
            return Ok(places);
        }
        self.learn_width()?;
        let Self { function, dims, .. } = self;
        let missing: Vec<&str> = places.iter().map(|&place| values[place]).collect();
        function.embed(&missing, |at, row| {
            let origin = || function.origin(&[missing[at]]);
            let null = || {
                ErrorKind::NullValue
                    .with(format!("{}, returned NULL", origin()))
                    .hint("Return zeros for a value that has no vector.")
            };
            vectors[places[at]] = Some(vector_input::read(row, dims, origin)?.ok_or_else(null)?);
            Ok(())
        })?;
        Ok(places)
    }

    /// The vector of each value: remembered, kept, or else computed.
    fn vectors(&mut self, values: &[&str]) -> Result<Vectors> {
        let mut vectors: Vectors = values.iter().map(|&value| self.remembered.get(value).cloned()).collect();
        if vectors.contains(&None) {
            for (vector, kept) in vectors.iter_mut().zip(self.kept(values)?) {
                if vector.is_none() {
                    *vector = kept;
                }
            }
        }
        for place in self.fill(values, &mut vectors)? {
            let has_room = self.remembered.len() * self.dims.unwrap_or(0).max(64) < REMEMBERED_NUMBERS;
            if let Some(vector) = vectors[place].as_ref().filter(|_| has_room) {
                self.remembered.insert(values[place].to_owned(), vector.clone());
            }
        }
        Ok(vectors)
    }

    fn matrix(&mut self, values: &[&str], control: &Control) -> Result<Matrix> {
        let mut matrix = Matrix::default();
        let mut memory = control.reservation();
        for (number, batch) in values.chunks(BATCH).enumerate() {
            control.report("embedding values", (number * BATCH) as u64, values.len() as u64);
            for (value, vector) in batch.iter().zip(self.vectors(batch)?.into_iter().flatten()) {
                matrix.dims = *self.dims.get_or_insert(vector.len());
                if vector.len() != matrix.dims {
                    let origin = self.function.origin(&[value]);
                    return Err(ErrorKind::InvalidArgument
                        .with(format!("{origin}, returned a vector of another width than before"))
                        .hint("Make a new model for the changed function."));
                }
                memory.extend(&mut matrix.rows, &vector)?;
            }
        }
        Ok(matrix)
    }

    /// Computes and stores the vectors of those `values` that have none kept.
    fn keep(&mut self, values: &[&str]) -> Result<()> {
        let mut vectors = self.kept(values)?;
        let places = self.fill(values, &mut vectors)?;
        let new_values: Vec<&str> = places.iter().map(|&place| values[place]).collect();
        let new_vectors = places.iter().filter_map(|&place| vectors[place].as_deref());
        let new_vectors: Vec<Bytes<&[u8]>> = new_vectors.map(|vector| Bytes(bytemuck::cast_slice(vector))).collect();
        let sql = "INSERT INTO koios.kept_vector (model, value, vector) SELECT $1, * FROM unnest($2, $3)";
        self.catalog.execute(sql, &[&self.function.model, &as_bytea(&new_values), &new_vectors])?;
        Ok(())
    }
}

pub fn measure(catalog: Catalog, function: UserFunction) -> Arc<dyn Measure> {
    let embedding = Mutex::new(Embedding::new(catalog, function));
    Arc::new(Embedder(move |values: &[&str], control: &Control| {
        // An error in the function leaves the lock poisoned, and the state sound.
        embedding.clear_poison();
        embedding.try_lock().map_err(Error::internal)?.matrix(values, control)
    }))
}

/// Makes sure that every embedder of `model` has a kept vector for each of `values`.
pub fn keep_vectors(catalog: Catalog, model: &ModelInfo, values: &PackedSet, control: &Control) -> Result<()> {
    for &id in &model.embedders {
        let mut embedding = Embedding::new(catalog, UserFunction::of_model(catalog, id)?);
        let mut done = 0;
        for piece in values.pieces() {
            let piece = values.decode(piece)?;
            let texts = piece.values().map(|value| value.text).filter(|text| text.len() <= MAX_COMPARED_BYTES);
            for batch in texts.collect::<Vec<_>>().chunks(BATCH) {
                control.report("embedding values", done, values.len().into());
                embedding.keep(batch)?;
                done += batch.len() as u64;
            }
        }
    }
    Ok(())
}

/// Deletes the kept vectors of `model`'s embedders whose values no set holds any more.
pub fn forget_unused_vectors(catalog: Catalog, model: &ModelInfo, control: &Control) -> Result<()> {
    for &embedder in &model.embedders {
        let sql = "
            SELECT p.id IS NULL, coalesce(p.elements, s.elements)
            FROM koios.model m JOIN koios.collection c ON c.model = m.id JOIN {set_rows} s ON s.collection = c.id
            LEFT JOIN LATERAL (SELECT * FROM {piece_rows} p WHERE id = ANY (s.pieces) OFFSET 0) p ON true
            WHERE $1 = ANY (m.embedders) AND (s.source IS NULL OR koios._set_name(s.source::int8) IS NOT NULL)";
        let mut used = Interner::new(control);
        catalog.stream(sql, &[&embedder], |row| {
            let is_inline = row.next()?;
            row.next_bytes(|bytes| {
                let elements = if is_inline { Elements::inline(bytes) } else { Elements::open(bytes)? };
                elements.for_each(|value| used.add(value).map(drop))
            })
        })?;
        let used = used.finish()?.vocabulary;

        let mut unused = Vec::new();
        let mut memory = control.reservation();
        catalog.stream("SELECT id, value FROM koios.kept_vector WHERE model = $1", &[&embedder], |row| {
            control.tick();
            let id: i64 = row.next()?;
            row.next_bytes(|value| if used.find(value).is_none() { memory.push(&mut unused, id) } else { Ok(()) })
        })?;
        let sql = "
            DELETE FROM koios.kept_vector WHERE ctid = ANY (ARRAY(
                SELECT ctid FROM koios.kept_vector WHERE model = $1 AND id IN (SELECT unnest($2)) FOR UPDATE SKIP LOCKED))";
        catalog.execute(sql, &[&embedder, &unused])?;
    }
    Ok(())
}
