//! Makes models. The row comes first, so that a name that is taken fails before any long work.

use std::path::Path;

use koios_base::{Control, Error, ErrorKind, Folding, Interner, Result, TextRules, Writer};
use koios_loaders::Kind as FileKind;
use koios_similarity::{Lookup, Model, ReadableScripts, TfIdf, WordModel};
use xxhash_rust::xxh3::xxh3_128;

use super::open::open;
use super::signature::Signature;
use super::vector_input;
use crate::catalog::access::{Kind, role_ref};
use crate::catalog::chunks::Store;
use crate::catalog::models::{self, ModelInfo};
use crate::pg::datum::Name;
use crate::pg::row::Row;
use crate::pg::spi::{self, Snapshot, Sql};
use crate::pg::{Oid, report, role, text};
use crate::session::Session;

/// The arguments that every constructor but the blend has.
pub struct NewModel {
    pub name: String,
    pub fold: bool,
    pub text_rules: TextRules,
    pub numbers_must_agree: Option<bool>,
}

/// The arguments of `create_blend`.
pub struct NewBlend {
    pub name: String,
    pub model_a: String,
    pub model_b: String,
    pub weight: f64,
}

/// What a constructor wrote to the model's archive.
struct ArchiveContent {
    kind: &'static str,
    entries: u32,
    dims: Option<usize>,
}

/// The columns that a user's query must return.
struct QueryShape {
    width: usize,
    description: &'static str,
}

impl NewModel {
    pub fn load(&self, session: &Session, path: &str, max_words: Option<u64>) -> Result<()> {
        let file_readers = role::find("pg_read_server_files");
        if !file_readers.is_some_and(|readers| role::has_privileges_of(session.caller, readers)) {
            return Err(ErrorKind::Denied.with("permission denied to read path on the server").hint(
                "load_model needs the privileges of pg_read_server_files. Anyone can use koios.create_vector_model.",
            ));
        }
        self.create_with_archive(session, |out, control| {
            let loaded = koios_loaders::load(Path::new(path), max_words, self.folding(), out, control)?;
            if let Some(warning) = &loaded.warning {
                report::warning(warning);
            }
            if let Some(scripts) = &loaded.scripts {
                self.notice_scripts(scripts);
            }
            let kind = if loaded.kind == FileKind::Folder { "static" } else { "words" };
            Ok(ArchiveContent { kind, entries: loaded.entries, dims: Some(loaded.dims) })
        })
    }

    pub fn create_of_vectors(&self, session: &Session, query: &str) -> Result<()> {
        let shape = QueryShape { width: 2, description: "a text, and a vector: real[], float8[] or a pgvector type" };
        self.create_with_archive(session, |out, control| {
            let mut dims = None;
            let size = WordModel::write(Lookup::WholeValue, self.folding(), out, control, |model| {
                read_query(query, &shape, |row| {
                    let value = self.next_value(row);
                    let origin = || format!("query, for {}", Error::excerpt(value.as_deref().unwrap_or("NULL")));
                    // As in a column of a table, NULL is no value, or no vector.
                    match (&value, vector_input::read(row, &mut dims, origin)?) {
                        (Some(value), Some(vector)) => model.add(value, &vector),
                        _ => Ok(()),
                    }
                })
            })?;
            Ok(ArchiveContent { kind: "vectors", entries: size.entries, dims: Some(size.dims) })
        })
    }

    pub fn create_tfidf(&self, session: &Session, query: &str) -> Result<()> {
        let shape = QueryShape { width: 1, description: "one column, of the values to learn from" };
        self.create_with_archive(session, |out, control| {
            let mut values = Interner::new(control);
            read_query(query, &shape, |row| {
                if let Some(value) = self.next_value(row) {
                    values.add_raw(&value, self.folding())?;
                }
                Ok(())
            })?;
            let entries = TfIdf::learn(&values.finish()?.vocabulary, out, control)?;
            Ok(ArchiveContent { kind: "tfidf", entries, dims: None })
        })
    }

    pub fn create_of_function(&self, session: &Session, function: Oid) -> Result<()> {
        let catalog = session.catalog;
        let Signature { is_embedder, schema, name, body } = Signature::check(session, function)?;
        let id = reserve(session, &self.name, self.folding(), self.text_rules)?;
        let numbers_must_agree = self.numbers_must_agree.unwrap_or(false);
        let fingerprint =
            fingerprint(&format!("function {is_embedder} {} {numbers_must_agree} {body}", self.fold), self.text_rules);
        // The function is to find its names where its model's maker finds them, whoever searches.
        let search_path = callers_search_path()?;
        let sql = "
            UPDATE koios.model
            SET kind = CASE WHEN $2 THEN 'embedder' ELSE 'function' END,
                has_similarity_function = NOT $2,
                embedders = CASE WHEN $2 THEN ARRAY[id] ELSE '{}' END,
                (numbers_must_agree, fingerprint, function_schema, function_name, function_oid, search_path) =
                    ($3, $4, $5, $6, $7, $8)
            WHERE id = $1";
        catalog.execute(
            sql,
            &[&id, &is_embedder, &numbers_must_agree, &fingerprint, &schema, &name, &function, &search_path],
        )?;
        catalog.execute_if_updated("UPDATE koios.model SET incarnation = {incarnation} WHERE id = $1", &[&id])?;
        models::note_whether_owner_follows(catalog, id)
    }

    fn folding(&self) -> Folding {
        Folding::from_flag(self.fold, self.text_rules)
    }

    /// The next column of a query's row, as a value.
    fn next_value(&self, row: &Row) -> Option<String> {
        match self.text_rules {
            TextRules::V1 => row.next_printed(),
            TextRules::V2 => row.next_canonical(),
        }
    }

    /// Without folding a folder gives its library's cosines, also where those mean nothing.
    fn notice_scripts(&self, scripts: &ReadableScripts) {
        if !self.fold && self.text_rules == TextRules::V2 && !scripts.names().is_empty() {
            report::notice(
                format!("model \"{}\" can read only these scripts: {}", self.name, scripts.names().join(", ")),
                Some(
                    "Values in others may all look alike to it. With fold => true they are compared by their characters.",
                ),
            );
        }
    }

    fn create_with_archive(
        &self,
        session: &Session,
        fill: impl FnOnce(&mut Writer, &Control) -> Result<ArchiveContent>,
    ) -> Result<()> {
        let id = reserve(session, &self.name, self.folding(), self.text_rules)?;
        let (written, content) = session
            .with_progress(None, |control| Store::Models.write(session.catalog, control, |out| fill(out, control)))?;

        let kind = content.kind;
        let numbers_must_agree = self.numbers_must_agree.unwrap_or(kind == "static");
        let fingerprint =
            fingerprint(&format!("{kind} {} {numbers_must_agree} {}", self.fold, written.digest), self.text_rules);
        let entries = i64::from(content.entries);
        let dims = content.dims.map(|dims| dims as i32);
        let sql = "
            UPDATE koios.model
            SET (kind, numbers_must_agree, fingerprint, entries, dimensions, blob, size_bytes) = ($2, $3, $4, $5, $6, $7::uuid, $8)
            WHERE id = $1";
        session.catalog.execute(
            sql,
            &[&id, &kind, &numbers_must_agree, &fingerprint, &entries, &dims, &written.blob.id, &written.size],
        )?;
        Ok(())
    }
}

impl NewBlend {
    pub fn create(&self, session: &Session) -> Result<()> {
        let catalog = session.catalog;
        let control = session.control();
        let a = session.model_to_build_on(&self.model_a)?;
        let b = session.model_to_build_on(&self.model_b)?;
        // The engine checks that the two can be blended.
        let blend = Model::blend(&open(catalog, &a, &control)?, &open(catalog, &b, &control)?, self.weight)?;
        let text_rules = blend.text_rules();
        let a = a.under(text_rules);
        let b = b.under(text_rules);

        let id = reserve(session, &self.name, blend.folding(), text_rules)?;
        let sql = "INSERT INTO koios.blend VALUES ($1, $2, $3, $4::numeric)";
        catalog.execute(sql, &[&id, &a.id, &b.id, &self.weight.to_string()])?;

        let fingerprint =
            fingerprint(&format!("blend {} {} {}", a.fingerprint, b.fingerprint, self.weight), text_rules);
        let has_similarity_function = a.has_similarity_function || b.has_similarity_function;
        let embedders = [a.embedders, b.embedders].concat();
        let sql = "
            UPDATE koios.model SET (kind, fingerprint, embedders, has_similarity_function) = ('blend', $2, $3, $4)
            WHERE id = $1";
        catalog.execute(sql, &[&id, &fingerprint, &embedders, &has_similarity_function])?;
        Ok(())
    }
}

fn fingerprint(description: &str, text_rules: TextRules) -> String {
    let description = match text_rules {
        TextRules::V1 => description.to_owned(),
        TextRules::V2 => format!("version 2: {description}"),
    };
    format!("{:032x}", xxh3_128(description.as_bytes()))
}

/// Takes the name with a row that the constructor then completes, and returns its id.
fn reserve(session: &Session, name: &str, folding: Folding, text_rules: TextRules) -> Result<i64> {
    if ModelInfo::built_in(name, text_rules).is_some_and(|built_in| !built_in.is_standard()) {
        return Err(Kind::Model.duplicate(name));
    }
    let sql = "
        INSERT INTO koios.model (name, owner, kind, fold, fingerprint) VALUES ($1, $2, '', $3, '')
        ON CONFLICT (name) DO NOTHING RETURNING id";
    let fold = folding != Folding::Off;
    let id = session.catalog.optional(sql, &[&name, &role_ref(session.caller), &fold], |row| row.next())?;
    let id: i64 = id.ok_or_else(|| Kind::Model.duplicate(name))?;
    let sql = "UPDATE koios.model SET text_rules = $2 WHERE id = $1";
    session.catalog.execute_if_updated(sql, &[&id, &text_rules.number()])?;
    Ok(id)
}

/// Runs the caller's query, as the caller.
fn read_query(query: &str, shape: &QueryShape, mut take: impl FnMut(&Row) -> Result<()>) -> Result<()> {
    spi::stream(Sql::Once(query), &[], Snapshot::Statement, &mut |row| {
        if row.width() != shape.width {
            let message = format!("query returns {} columns, not {}", row.width(), shape.width);
            return Err(ErrorKind::TypeMismatch
                .with(message)
                .hint(format!("query must return {}.", shape.description)));
        }
        take(row)
    })
}

/// With temporary objects last, where they can capture no name.
fn callers_search_path() -> Result<String> {
    let mut schemas: Vec<Name> = Vec::new();
    spi::execute(Sql::Once("SELECT pg_catalog.current_schemas(false)"), &[], Snapshot::Statement, &mut |row| {
        schemas = row.next()?;
        Ok(())
    })?;
    let lasting = schemas.iter().filter(|Name(schema)| !schema.starts_with("pg_temp_"));
    let mut path: Vec<String> = lasting.map(|Name(schema)| text::quote(schema)).collect();
    path.push("pg_temp".into());
    Ok(path.join(", "))
}
