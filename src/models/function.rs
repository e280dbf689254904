//! Calls the function of a model.
//!
//! It runs as the model's owner, as a security-restricted operation, with the search path that the
//! model was made under. If that owner outranks the function's own, it runs as the latter: the one
//! who can rewrite its body gains nothing by it. With a superuser's rights it runs nobody else's code.

use std::sync::Arc;

use koios_base::{Error, ErrorKind, Result};
use koios_similarity::{Measure, SimilarityFunction};

use crate::catalog::Catalog;
use crate::catalog::access::role_of;
use crate::pg::row::Row;
use crate::pg::spi::{self, Arguments, Snapshot, Sql};
use crate::pg::{Oid, role, text, tripwire};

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

    /// Calls an embedder for each of `values`, and shows `take` the value's place and the result.
    pub fn embed(&self, values: &[&str], take: impl FnMut(usize, &Row) -> Result<()>) -> Result<()> {
        let target = self.target.clone()?;
        let sql = format!("SELECT {}(a) FROM pg_catalog.unnest($1) a", target.qualified_name);
        self.run(&target, &sql, &[&as_argument(values.iter().copied())], take)
    }

    pub fn into_measure(self) -> Arc<dyn Measure> {
        Arc::new(SimilarityFunction(move |pairs: &[[&str; 2]]| self.score(pairs)))
    }

    fn score(&self, pairs: &[[&str; 2]]) -> Result<Vec<f64>> {
        let target = self.target.clone()?;
        let sql = format!(
            "SELECT {}(a, b)::pg_catalog.float8 FROM ROWS FROM (pg_catalog.unnest($1), pg_catalog.unnest($2)) pair (a, b)",
            target.qualified_name
        );
        let firsts = as_argument(pairs.iter().map(|pair| pair[0]));
        let seconds = as_argument(pairs.iter().map(|pair| pair[1]));
        let mut scores = Vec::new();
        self.run(&target, &sql, &[&firsts, &seconds], |place, row| {
            scores.push(self.check_score(row.next()?, &pairs[place])?);
            Ok(())
        })?;
        Ok(scores)
    }

    fn check_score(&self, score: Option<f64>, pair: &[&str]) -> Result<f64> {
        // Rounding may put a cosine a hair above 1.
        const ROUNDING: f64 = 5e-7;
        let fault = |kind: ErrorKind, returned: &str| {
            kind.with(format!("{}, returned {returned}", self.origin(pair)))
                .hint("A similarity is a number from 0 to 1.")
        };
        match score {
            Some(score) if (-ROUNDING..=1.0 + ROUNDING).contains(&score) => Ok(score),
            Some(score) => Err(fault(ErrorKind::InvalidArgument, &score.to_string())),
            None => Err(fault(ErrorKind::NullValue, "NULL")),
        }
    }

    fn run(
        &self,
        target: &Target,
        sql: &str,
        arguments: Arguments,
        mut take: impl FnMut(usize, &Row) -> Result<()>,
    ) -> Result<()> {
        let mut rows_taken = 0;
        let mut query = || {
            spi::stream(Sql::Once(sql), arguments, Snapshot::Statement, &mut |row| {
                rows_taken += 1;
                take(rows_taken - 1, row)
            })
        };
        role::run_as(target.role, &[(c"search_path", &text::c_string(&self.search_path))], || {
            if target.needs_protection { tripwire::protect(query) } else { query() }
        })
    }
}

/// Folding may have made characters that the database's encoding lacks.
fn as_argument<'a>(values: impl Iterator<Item = &'a str>) -> Vec<String> {
    values.map(|value| text::representable(value).into_owned()).collect()
}
