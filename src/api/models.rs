//! Making and dropping models, and comparing two values.

use std::rc::Rc;

use koios_base::{Control, Result, TextRules, Weight};
use koios_similarity::{MAX_COMPARED_BYTES, Model};

use super::arguments::{invalid, new_name};
use crate::catalog::access::Need;
use crate::models::create::{NewBlend, NewModel};
use crate::pg::Oid;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::transaction::{self, Moment};
use crate::session::Session;
use crate::{models, settings};

sql_functions! {
    koios_load_model => load_model,
    koios_create_vector_model => create_vector_model,
    koios_create_function_model => create_function_model,
    koios_create_tfidf_model => create_tfidf_model,
    koios_create_blend => create_blend,
    koios_drop_model => drop_model,
    koios_similarity => similarity,
}

/// A model as one role found it at one moment.
struct OpenedModel {
    name: String,
    caller: Oid,
    moment: Moment,
    text_rules: TextRules,
    model: Model,
}

/// Reads the last two arguments of a constructor.
fn new_model(call: &Call, session: &Session, name: String) -> Result<NewModel> {
    Ok(NewModel {
        name,
        text_rules: session.text_rules()?,
        fold: call.next("fold")?,
        numbers_must_agree: call.next("numbers_must_agree")?,
    })
}

fn load_model(call: &Call) -> Result<Returned> {
    let name = new_name(call)?;
    let path: String = call.next("path")?;
    let max_words = match call.next::<Option<i64>>("max_words")? {
        Some(limit @ ..1) => {
            return Err(invalid("max_words", "at least 1", limit, "Leave it NULL to load every word."));
        }
        limit => limit.map(|limit| limit as u64),
    };
    let session = Session::writing("load_model")?;
    new_model(call, &session, name)?.load(&session, &path, max_words)?;
    Ok(Returned::VOID)
}

fn create_vector_model(call: &Call) -> Result<Returned> {
    let name = new_name(call)?;
    let query: String = call.next("query")?;
    let session = Session::writing("create_vector_model")?;
    new_model(call, &session, name)?.create_of_vectors(&session, &query)?;
    Ok(Returned::VOID)
}

fn create_function_model(call: &Call) -> Result<Returned> {
    let name = new_name(call)?;
    let function = call.next("func")?;
    let session = Session::writing("create_function_model")?;
    new_model(call, &session, name)?.create_of_function(&session, function)?;
    Ok(Returned::VOID)
}

fn create_tfidf_model(call: &Call) -> Result<Returned> {
    let name = new_name(call)?;
    let query: String = call.next("query")?;
    let session = Session::writing("create_tfidf_model")?;
    new_model(call, &session, name)?.create_tfidf(&session, &query)?;
    Ok(Returned::VOID)
}

fn create_blend(call: &Call) -> Result<Returned> {
    let session = Session::writing("create_blend")?;
    let blend = NewBlend {
        name: new_name(call)?,
        model_a: call.next("model_a")?,
        model_b: call.next("model_b")?,
        weight: call.next("weight")?,
    };
    blend.create(&session)?;
    Ok(Returned::VOID)
}

fn drop_model(call: &Call) -> Result<Returned> {
    let session = Session::writing("drop_model")?;
    models::delete(&session, &call.next::<String>("name")?)?;
    Ok(Returned::VOID)
}

fn similarity(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let opened = model_for_statement(call, &session)?;
    let a: Option<String> = call.next("a")?;
    let b: Option<String> = call.next("b")?;
    let weight = match (a, b) {
        (Some(a), Some(b)) => Some(compare(&opened.model, &a, &b, &session.control())?),
        _ => None,
    };
    Ok(Returned::value(&weight.map(Weight::to_f64)))
}

fn compare(model: &Model, a: &str, b: &str, control: &Control) -> Result<Weight> {
    for value in [a, b] {
        if value.len() > MAX_COMPARED_BYTES
            && model.relates_distinct_values()
            && model.folding().apply(value, control)?.len() > MAX_COMPARED_BYTES
        {
            models::notice_long_values();
        }
    }
    model.similarity(a, b, control)
}

/// The argument `model` of a function that is called for each row, looked up once for each statement.
fn model_for_statement(call: &Call, session: &Session) -> Result<Rc<OpenedModel>> {
    let name: String = call.next("model")?;
    let moment = transaction::moment();
    let text_rules = settings::text_rules();
    let is_the_same = |opened: &Rc<OpenedModel>| {
        opened.name == name
            && opened.caller == session.caller
            && opened.moment == moment
            && opened.text_rules == text_rules
    };
    call.cached(is_the_same, || {
        let info = session.model(&name, Need::Usage)?;
        let model = models::open(session.catalog, &info, &session.control())?;
        Ok(Rc::new(OpenedModel { name: name.clone(), caller: session.caller, moment, text_rules, model }))
    })
}
