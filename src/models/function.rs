//! Calls the function of a model.
//!
//! It runs as the model's owner, as a security-restricted operation, with the search path that the
//! model was made under. If that owner outranks the function's own, it runs as the latter: the one
//! who can rewrite its body gains nothing by it. With a superuser's rights it runs nobody else's code.

use std::sync::Arc;

use koios_base::{Error, ErrorKind, Result};
use koios_similarity::{Measure, SimilarityFunction};

use super::vector_input::is_vector_type;
use crate::catalog::Catalog;
use crate::catalog::access::role_of;
use crate::pg::row::Row;
use crate::pg::spi::{self, Arguments, Snapshot, Sql};
use crate::pg::{Oid, role, text, tripwire, types};
use crate::session::Session;

/// A function that can be a model's.
pub struct Signature {
    pub is_embedder: bool,
    pub schema: String,
    pub name: String,
    pub body: String,
}

impl Signature {
    pub fn check(session: &Session, function: Oid) -> Result<Self> {
        let sql = "
            SELECT n.nspname::text, p.proname::text, coalesce(pg_get_function_sqlbody(p.oid), p.prosrc),
                   CASE WHEN p.prokind = 'f' AND NOT p.proretset THEN p.proargtypes::text ELSE '' END, p.prorettype,
                   has_function_privilege($2, p.oid, 'EXECUTE') AND has_schema_privilege($2, n.oid, 'USAGE')
            FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace WHERE p.oid = $1";
        let found = session.catalog.optional(sql, &[&function, &session.caller], |row| {
            let (schema, name, body): (String, String, String) = (row.next()?, row.next()?, row.next()?);
            let (arguments, result): (String, Oid) = (row.next()?, row.next()?);
            let is_number = ["float4", "float8", "numeric", "int2", "int4", "int8"].contains(&&*types::base_name(result));
            // 25 is text.
            let is_embedder = arguments == "25" && is_vector_type(result);
            if !(is_embedder || arguments == "25 25" && is_number) {
                return Err(ErrorKind::TypeMismatch.with(format!("func {name} has the wrong signature")).hint(
                    "It must take one text and return real[], float8[] or a pgvector type, or take two texts and return a number.",
                ));
            }
            if !row.next::<bool>()? {
                return Err(ErrorKind::Denied.with(format!("permission denied for func {name}")).hint("You need EXECUTE on it."));
            }
            if schema.starts_with("pg_temp_") {
                let message = format!("func {name} is temporary");
                return Err(ErrorKind::InvalidArgument.with(message).hint("Create it in an ordinary schema."));
            }
            Ok(Self { is_embedder, schema, name, body })
        })?;
        found.ok_or_else(|| {
            ErrorKind::UndefinedObject.with("func does not exist").hint("Name it like this: 'embed(text)'.")
        })
    }
}

/// REASSIGN OWNED cannot reach our rows, but it does move functions. So a model whose owner has just
/// been set to its function's owner goes wherever the function goes.
pub fn note_whether_owner_follows(catalog: Catalog, model: i64) -> Result<()> {
    let sql = "
        UPDATE koios.model SET follows_function = EXISTS (
            SELECT FROM {models} m JOIN pg_proc p ON p.oid = m.function WHERE m.id = $1 AND p.proowner::int8 = model.owner)
        WHERE id = $1";
    catalog.execute_if_updated(sql, &[&model])
}

/// How a model's function is called.
#[derive(Clone)]
struct Target {
    qualified_name: String,
    role: Oid,
    /// The role did not choose this function, or has rights that must not be lent to anyone.
    needs_protection: bool,
}

impl Target {
    /// `None` if no role is left that could run it.
    fn new(qualified_name: String, model_owner: Option<Oid>, author: Oid) -> Option<Self> {
        let role = match model_owner {
            Some(owner) if role::has_all_rights_of(owner, author) && !role::has_all_rights_of(author, owner) => author,
            Some(owner) => owner,
            // Anyone can trust a superuser's code with their own rights.
            None if role::is_superuser(author) => role::current(),
            None => return None,
        };
        Some(Self { qualified_name, role, needs_protection: model_owner.is_none() || role::is_superuser(role) })
    }
}

pub struct UserFunction {
    pub model: i64,
    model_name: String,
    /// Why it cannot run is an error only when it is called, since kept vectors may be all that a search needs.
    target: Result<Target>,
    search_path: String,
}

impl UserFunction {
    pub fn of_model(catalog: Catalog, model: i64) -> Result<Self> {
        struct Found {
            model_name: String,
            search_path: String,
            owner: i64,
            author: Option<Oid>,
            qualified_name: Option<String>,
        }
        let sql = "
            SELECT m.name, m.search_path, m.owner, p.proowner, p.pronamespace::regnamespace || '.' || quote_ident(p.proname)
            FROM {models} m LEFT JOIN pg_proc p ON p.oid = m.function
            WHERE m.id = $1";
        let Found { model_name, search_path, owner, author, qualified_name } = catalog.one(sql, &[&model], |row| {
            Ok(Found {
                model_name: row.next()?,
                search_path: row.next()?,
                owner: row.next()?,
                author: row.next()?,
                qualified_name: row.next()?,
            })
        })?;
        let unusable = |cause: &str, hint: &str| {
            ErrorKind::NotReady.with(format!("the {cause} of model \"{model_name}\" no longer exists")).hint(hint)
        };
        let target = match qualified_name.zip(author) {
            Some((name, author)) => Target::new(name, role_of(owner), author)
                .ok_or_else(|| unusable("owner", "A superuser can give it a new one with koios.set_owner.")),
            None => Err(unusable("function", "Make a new model with koios.create_function_model.")),
        };
        Ok(Self { model, model_name, target, search_path })
    }

    /// Where a bad result came from.
    pub fn origin(&self, values: &[&str]) -> String {
        let values: Vec<String> = values.iter().map(|value| Error::excerpt(value)).collect();
        format!("the function of model \"{}\", for {}", self.model_name, values.join(" and "))
    }

    /// Calls the function for each place in `columns`, which hold its arguments, and shows `take`
    /// the place and the result.
    pub fn call(
        &self,
        columns: &[Vec<&str>],
        cast: &str,
        mut take: impl FnMut(usize, &Row) -> Result<()>,
    ) -> Result<()> {
        let Target { qualified_name: name, role, needs_protection } = self.target.clone()?;
        let sql = match columns.len() {
            1 => format!("SELECT {name}(a){cast} FROM pg_catalog.unnest($1) a"),
            _ => format!(
                "SELECT {name}(a, b){cast} FROM ROWS FROM (pg_catalog.unnest($1), pg_catalog.unnest($2)) pair (a, b)"
            ),
        };
        let texts = |column: &Vec<&str>| column.iter().map(|value| text::representable(value).into_owned()).collect();
        let arrays: Vec<Vec<String>> = columns.iter().map(texts).collect();
        let arguments: Arguments = &arrays.iter().map(|array| array as _).collect::<Vec<_>>();
        let mut places = 0..;
        let mut run = || {
            spi::stream(Sql::Once(&sql), arguments, Snapshot::Statement, &mut |row| {
                take(places.next().unwrap_or(0), row)
            })
        };
        role::run_as(role, &[(c"search_path", &text::c_string(&self.search_path))], || {
            if needs_protection { tripwire::protect(run) } else { run() }
        })
    }

    pub fn into_measure(self) -> Arc<dyn Measure> {
        Arc::new(SimilarityFunction(move |pairs: &[[&str; 2]]| {
            let (columns, mut scores) = ([0, 1].map(|side| pairs.iter().map(|pair| pair[side]).collect()), Vec::new());
            self.call(&columns, "::pg_catalog.float8", |place, row| {
                let fault = |kind: ErrorKind, what: String| {
                    kind.with(format!("{}, returned {what}", self.origin(&pairs[place])))
                        .hint("A similarity is a number from 0 to 1.")
                };
                match row.next::<Option<f64>>()? {
                    // Rounding may put a cosine a hair above 1.
                    Some(score) if (-5e-7..=1.0 + 5e-7).contains(&score) => scores.push(score),
                    Some(score) => return Err(fault(ErrorKind::InvalidArgument, score.to_string())),
                    None => return Err(fault(ErrorKind::NullValue, "NULL".into())),
                }
                Ok(())
            })?;
            Ok(scores)
        }))
    }
}
