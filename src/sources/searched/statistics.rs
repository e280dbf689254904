//! How many rows a table has, and which terms are common in it: as ANALYZE found, or else by a sample of our own.

use std::rc::Rc;
use std::time::{Duration, Instant};

use koios_base::{Cache, Control, Result};
use koios_find::Frequencies;
use koios_find::terms::{self, Term};

use crate::pg::cast::TextForm;
use crate::pg::fetch::{self, MOST_ITEMS, Tid};
use crate::pg::indexes::TermsIndex;
use crate::pg::relation::{Column, Relation};
use crate::pg::{Oid, term_values};
use crate::sources::trust::users_casts;

/// What was true of a table is trusted until it has so many times the pages.
const MOST_GROWTH: u32 = 2;

const SAMPLED_PAGES: u32 = 20;

/// A connection keeps its samples, up to so many terms in all, for so long.
const KEPT_TERMS: usize = 200_000;
const SAMPLE_LIFETIME: Duration = Duration::from_secs(60);

pub struct Estimate {
    pub rows: f32,
    /// The share of the rows that hold each common term.
    pub shares: Rc<[(Term, f32)]>,
}

struct Sample {
    rows_per_page: f32,
    shares: Rc<[(Term, f32)]>,
    pages: u32,
    taken: Instant,
}

thread_local! {
    /// By index and its columns.
    static SAMPLES: Cache<(Oid, Vec<String>), Sample> = Cache::new(KEPT_TERMS, |sample| 100 + sample.shares.len());
}

/// That of a locked table with storage.
pub fn of(table: &Relation, index: &TermsIndex, control: &Control) -> Result<Estimate> {
    let pages = fetch::page_count(table);
    let is_recent = |pages_then: u32| pages_then > 0 && pages / MOST_GROWTH <= pages_then;
    if table.estimated_rows > 0.0
        && is_recent(table.estimated_pages)
        && let Some(shares) = index.common_terms()
    {
        let rows = table.estimated_rows / table.estimated_pages as f32 * pages as f32;
        return Ok(Estimate { rows, shares: shares.into() });
    }

    let key = (index.oid, index.columns.clone());
    let is_current = |sample: &Sample| {
        sample.rows_per_page > 0.0 && is_recent(sample.pages) && sample.taken.elapsed() < SAMPLE_LIFETIME
    };
    let sample = match SAMPLES.with(|samples| samples.get(&key, is_current)) {
        Some(sample) => sample,
        None => take_sample(table, index, pages, control).map(|sample| SAMPLES.with(|all| all.insert(key, sample)))?,
    };
    Ok(Estimate { rows: sample.rows_per_page * pages as f32, shares: sample.shares.clone() })
}

fn take_sample(table: &Relation, index: &TermsIndex, pages: u32, control: &Control) -> Result<Sample> {
    // A user's cast to text could run here unguarded, and is not what the terms are made of anyway.
    let is_plain = |column: &Column| {
        term_values::have_terms(column.sql_type.oid) && users_casts(std::slice::from_ref(column)).is_empty()
    };
    let columns = index.columns.iter().filter_map(|name| table.column(table.find_column(name)?));
    let columns: Vec<Column> = columns.filter(is_plain).map(|column| column.in_form(TextForm::Canonical)).collect();
    let mut rows = Vec::new();
    fetch::rows_at(table, &columns, &tids_of_sample(pages, SAMPLED_PAGES), &mut |_, texts| {
        control.spend(256);
        rows.push(terms::of_values(texts.iter().flatten().copied()));
        Ok(())
    })?;
    let rows_per_page = rows.len() as f32 / pages.clamp(1, SAMPLED_PAGES) as f32;
    Ok(Sample { rows_per_page, shares: Frequencies::shares_in(&rows).into(), pages, taken: Instant::now() })
}

/// All places on up to `count` of a table's `pages`, evenly apart.
pub fn tids_of_sample(pages: u32, count: u32) -> Vec<Tid> {
    let count = count.min(pages);
    let chosen = (0..count).map(|step| (u64::from(step) * u64::from(pages) / u64::from(count)) as u32);
    chosen.flat_map(|page| (1..=MOST_ITEMS).map(move |item| Tid { page, item })).collect()
}
