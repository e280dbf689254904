//! Making and dropping models, and comparing two values.

use std::rc::Rc;

use koios_base::Result;

use super::arguments::{invalid, new_name};
use crate::catalog::access::Need;
use crate::models::create::{self, Common};
use crate::models::{self, ModelInfo};
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::transaction;
use crate::session::Session;

sql_functions! {
    koios_load_model => load_model,
    koios_create_vector_model => create_vector_model,
    koios_create_function_model => create_function_model,
    koios_create_tfidf_model => create_tfidf_model,
    koios_create_blend => create_blend,
    koios_drop_model => drop_model,
    koios_similarity => similarity,
}

/// Reads the last two arguments of a constructor.
fn common(call: &Call, name: String) -> Result<Common> {
    Ok(Common { name, fold: call.next("fold")?, numbers_must_agree: call.next("numbers_must_agree")? })
}

fn load_model(call: &Call) -> Result<Returned> {
    let (name, path): (_, String) = (new_name(call)?, call.next("path")?);
    let max_words = match call.next::<Option<i64>>("max_words")? {
        Some(limit @ ..1) => {
            return Err(invalid("max_words", "at least 1", limit, "Leave it NULL to load every word."));
        }
        limit => limit.map(|limit| limit as u64),
    };
    create::from_path(&Session::writing("load_model")?, &common(call, name)?, &path, max_words).map(|()| Returned::VOID)
}

fn create_vector_model(call: &Call) -> Result<Returned> {
    let (name, query): (_, String) = (new_name(call)?, call.next("query")?);
    create::from_vectors(&Session::writing("create_vector_model")?, &common(call, name)?, &query)
        .map(|()| Returned::VOID)
}

fn create_function_model(call: &Call) -> Result<Returned> {
    let (name, function) = (new_name(call)?, call.next("func")?);
    create::from_function(&Session::writing("create_function_model")?, &common(call, name)?, function)
        .map(|()| Returned::VOID)
}

fn create_tfidf_model(call: &Call) -> Result<Returned> {
    let (name, query): (_, String) = (new_name(call)?, call.next("query")?);
    create::from_corpus(&Session::writing("create_tfidf_model")?, &common(call, name)?, &query).map(|()| Returned::VOID)
}

fn create_blend(call: &Call) -> Result<Returned> {
    let (name, a, b): (_, String, String) = (new_name(call)?, call.next("model_a")?, call.next("model_b")?);
    create::blend(&Session::writing("create_blend")?, &name, [&a, &b], call.next("weight")?).map(|()| Returned::VOID)
}

fn drop_model(call: &Call) -> Result<Returned> {
    models::delete(&Session::writing("drop_model")?, &call.next::<String>("name")?).map(|()| Returned::VOID)
}

fn similarity(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (control, key) = (session.control(), (call.next::<String>("model")?, session.caller, transaction::moment()));
    // It is called for each row, so the model is looked up once for each statement.
    let opened = call.cached(
        |opened: &Rc<(_, _)>| opened.0 == key,
        || {
            Ok(Rc::new((
                key.clone(),
                models::open(session.catalog, ModelInfo::find(&session, &key.0, Need::Usage)?.id, &control)?,
            )))
        },
    )?;
    let values = call.next::<Option<String>>("a")?.zip(call.next::<Option<String>>("b")?);
    let weight = values.map(|(a, b)| opened.1.similarity(&a, &b, &control)).transpose()?;
    Ok(Returned::value(&weight.map(|weight| weight.to_f64())))
}
