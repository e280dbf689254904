//! Makes models. The row comes first, so that a name that is taken fails before any long work.

use std::path::Path;

use koios_base::{Control, ErrorKind, Folding, Interner, Result, Writer};
use koios_loaders::Kind as FileKind;
use koios_similarity::{Lookup, Model, TfIdf, WordModel, WordModelSize};
use xxhash_rust::xxh3::xxh3_128;

use super::function::{Signature, note_whether_owner_follows};
use super::{ModelInfo, vector_input};
use crate::catalog::access::{Kind, role_ref};
use crate::catalog::chunks::Store;
use crate::catalog::relations::BUILT_IN_MODELS;
use crate::pg::row::Row;
use crate::pg::spi::{self, Snapshot, Sql};
use crate::pg::{Oid, report, role};
use crate::session::Session;

/// The arguments that every constructor but the blend has.
pub struct Common {
    pub name: String,
    pub fold: bool,
    pub numbers_must_agree: Option<bool>,
}

/// What a constructor wrote to the model's archive.
struct Content {
    kind: &'static str,
    entries: u32,
    dims: Option<usize>,
}

fn fingerprint(description: &str) -> String {
    format!("{:032x}", xxh3_128(description.as_bytes()))
}

fn reserve(session: &Session, name: &str, fold: bool) -> Result<i64> {
    if BUILT_IN_MODELS.iter().any(|(_, built_in)| *built_in == name) {
        return Err(Kind::Model.duplicate(name));
    }
    let sql = "
        INSERT INTO koios.model (name, owner, kind, fold, fingerprint) VALUES ($1, $2, '', $3, '')
        ON CONFLICT (name) DO NOTHING RETURNING id";
    let id = session.catalog.optional(sql, &[&name, &role_ref(session.caller), &fold], |row| row.next())?;
    id.ok_or_else(|| Kind::Model.duplicate(name))
}

fn with_archive(
    session: &Session,
    common: &Common,
    fill: impl FnOnce(&mut Writer, &Control) -> Result<Content>,
) -> Result<()> {
    let id = reserve(session, &common.name, common.fold)?;
    let (written, Content { kind, entries, dims }) = session
        .with_progress(None, |control| Store::Models.write(session.catalog, control, |out| fill(out, control)))?;
    let numbers = common.numbers_must_agree.unwrap_or(kind == "static");
    let fingerprint = fingerprint(&format!("{kind} {} {numbers} {}", common.fold, written.digest));
    let sql = "
        UPDATE koios.model SET (kind, numbers_must_agree, fingerprint, entries, dimensions, blob, size_bytes) = ($2, $3, $4, $5, $6, $7::uuid, $8)
        WHERE id = $1";
    let (entries, dims) = (i64::from(entries), dims.map(|dims| dims as i32));
    session
        .catalog
        .execute(sql, &[&id, &kind, &numbers, &fingerprint, &entries, &dims, &written.blob.id, &written.size])
        .map(drop)
}

pub fn from_path(session: &Session, common: &Common, path: &str, max_words: Option<u64>) -> Result<()> {
    if !role::find("pg_read_server_files").is_some_and(|readers| role::has_privileges_of(session.caller, readers)) {
        return Err(ErrorKind::Denied.with("permission denied to read path on the server").hint(
            "load_model needs the privileges of pg_read_server_files. Anyone can use koios.create_vector_model.",
        ));
    }
    with_archive(session, common, |out, control| {
        let loaded = koios_loaders::load(Path::new(path), max_words, Folding::from_flag(common.fold), out, control)?;
        loaded.warning.iter().for_each(report::warning);
        let kind = if loaded.kind == FileKind::Folder { "static" } else { "words" };
        Ok(Content { kind, entries: loaded.entries, dims: Some(loaded.dims) })
    })
}

/// Runs the caller's query, as the caller, and checks that it has the `width` that `shape` describes.
fn read_query(query: &str, (width, shape): (usize, &str), mut take: impl FnMut(&Row) -> Result<()>) -> Result<()> {
    spi::stream(Sql::Once(query), &[], Snapshot::Statement, &mut |row| {
        if row.width() != width {
            let message = format!("query returns {} columns, not {width}", row.width());
            return Err(ErrorKind::TypeMismatch.with(message).hint(format!("query must return {shape}.")));
        }
        take(row)
    })
}

pub fn from_vectors(session: &Session, common: &Common, query: &str) -> Result<()> {
    with_archive(session, common, |out, control| {
        let mut dims = None;
        let WordModelSize { entries, dims } =
            WordModel::write(Lookup::WholeValue, Folding::from_flag(common.fold), out, control, |model| {
                read_query(query, (2, "a text, and a vector: real[], float8[] or a pgvector type"), |row| {
                    let value = row.next_printed();
                    let origin =
                        || format!("query, for {}", koios_base::Error::excerpt(value.as_deref().unwrap_or("NULL")));
                    // As in a column of a table, NULL is no value, or no vector.
                    match (&value, vector_input::read(row, &mut dims, origin)?) {
                        (Some(value), Some(vector)) => model.add(value, &vector),
                        _ => Ok(()),
                    }
                })
            })?;
        Ok(Content { kind: "vectors", entries, dims: Some(dims) })
    })
}

pub fn from_corpus(session: &Session, common: &Common, query: &str) -> Result<()> {
    with_archive(session, common, |out, control| {
        let mut values = Interner::new(control);
        read_query(query, (1, "one column, of the values to learn from"), |row| {
            row.next_printed().map_or(Ok(()), |value| values.add_raw(&value, Folding::from_flag(common.fold)).map(drop))
        })?;
        Ok(Content { kind: "tfidf", entries: TfIdf::learn(&values.finish()?.vocabulary, out, control)?, dims: None })
    })
}

pub fn from_function(session: &Session, common: &Common, function: Oid) -> Result<()> {
    let Signature { is_embedder, schema, name, body } = Signature::check(session, function)?;
    let (id, numbers) = (reserve(session, &common.name, common.fold)?, common.numbers_must_agree.unwrap_or(false));
    // The function is to find its names where its model's maker finds them, whoever searches.
    let mut path = String::new();
    let sql = "SELECT pg_catalog.current_schemas(false)";
    spi::execute(Sql::Once(sql), &[], Snapshot::Statement, &mut |row| {
        let schemas =
            row.next::<Vec<crate::pg::datum::Name>>()?.into_iter().filter(|schema| !schema.0.starts_with("pg_temp_"));
        path = schemas.map(|schema| crate::pg::text::quote(&schema.0) + ", ").collect::<String>() + "pg_temp";
        Ok(())
    })?;
    let sql = "
        UPDATE koios.model
        SET kind = CASE WHEN $2 THEN 'embedder' ELSE 'function' END, has_similarity_function = NOT $2,
            embedders = CASE WHEN $2 THEN ARRAY[id] ELSE '{}' END,
            (numbers_must_agree, fingerprint, function_schema, function_name, function_oid, search_path) = ($3, $4, $5, $6, $7, $8)
        WHERE id = $1";
    let fingerprint = fingerprint(&format!("function {is_embedder} {} {numbers} {body}", common.fold));
    session.catalog.execute(sql, &[&id, &is_embedder, &numbers, &fingerprint, &schema, &name, &function, &path])?;
    session.catalog.execute_if_updated("UPDATE koios.model SET incarnation = {incarnation} WHERE id = $1", &[&id])?;
    note_whether_owner_follows(session.catalog, id)
}

pub fn blend(session: &Session, name: &str, parts: [&str; 2], weight: f64) -> Result<()> {
    let (catalog, control) = (session.catalog, session.control());
    let (a, b) = (ModelInfo::find_and_hold(session, parts[0])?, ModelInfo::find_and_hold(session, parts[1])?);
    Model::blend(&super::open(catalog, a.id, &control)?, &super::open(catalog, b.id, &control)?, weight)?;
    let id = reserve(session, name, a.fold)?;
    catalog.execute(
        "INSERT INTO koios.blend VALUES ($1, $2, $3, $4::numeric)",
        &[&id, &a.id, &b.id, &weight.to_string()],
    )?;
    let fingerprint = fingerprint(&format!("blend {} {} {weight}", a.fingerprint, b.fingerprint));
    let (embedders, has_function) =
        ([a.embedders, b.embedders].concat(), a.has_similarity_function || b.has_similarity_function);
    let sql = "UPDATE koios.model SET (kind, fingerprint, embedders, has_similarity_function) = ('blend', $2, $3, $4) WHERE id = $1";
    catalog.execute(sql, &[&id, &fingerprint, &embedders, &has_function]).map(drop)
}
