//! Runs a link on tables that are written as text.

use std::sync::LazyLock;

use koios_base::{Buffer, Cell, Control, Edge, Folding, Result, TextRules, Vocabulary, Weight};
use koios_link::bridges::{Bridges, BridgesBuilder, add_iso_codes};
use koios_link::similar::{Backend, Candidate, ShortlistJob, WordMeaning};
use koios_link::{Cardinality, Decision, LinkRequest, Method, Table, link};

static ISO_CODES: LazyLock<Buffer> = LazyLock::new(|| {
    let control = Control::unlimited();
    let mut builder = BridgesBuilder::new(&control);
    let share = std::env::var("KOIOS_ISO_CODES").unwrap_or("/usr/share".into());
    add_iso_codes(&mut builder, share.as_ref()).unwrap();
    builder.finish().unwrap()
});

struct SpellingOnly<'a>(&'a Control<'a>);

impl Backend for SpellingOnly<'_> {
    fn knows_words(&self) -> bool {
        false
    }

    fn word_meaning(&self, _: &str) -> Option<WordMeaning> {
        None
    }

    fn relates_distinct_values(&self) -> bool {
        true
    }

    fn nearest(&self, _: &Vocabulary, _: &Vocabulary, _: usize, _: Weight) -> Result<Vec<Edge>> {
        Ok(Vec::new())
    }

    /// Backwards, since the order of the tasks must not matter.
    fn run(&self, job: ShortlistJob, profile: &[u8]) -> Result<Vec<Candidate>> {
        job.run(&mut (0..job.tasks()).rev(), profile, self.0)
    }
}

/// A row of the result, with `|` between columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Found {
    pub left: String,
    pub right: String,
    pub confidence: f64,
    pub method: Method,
    pub via: Option<String>,
}

/// The arguments of a link. A row has `|` between its columns, of which an empty one is NULL.
#[derive(Clone)]
pub struct Call {
    pub left: Vec<String>,
    pub right: Vec<String>,
    pub block_columns: usize,
    pub min_precision: f64,
    pub cardinality: Cardinality,
    pub weights: Option<Vec<f64>>,
    pub decisions: Vec<Decision>,
    pub uses_iso_codes: bool,
    /// The rows of a user's table with the columns `a` and `b`.
    pub bridge: Vec<[&'static str; 2]>,
}

impl Call {
    pub fn new(left: &[impl AsRef<str>], right: &[impl AsRef<str>]) -> Self {
        Self {
            left: left.iter().map(|row| row.as_ref().to_owned()).collect(),
            right: right.iter().map(|row| row.as_ref().to_owned()).collect(),
            block_columns: 0,
            min_precision: 0.9,
            cardinality: Cardinality::ManyToOne,
            weights: None,
            decisions: Vec::new(),
            uses_iso_codes: false,
            bridge: Vec::new(),
        }
    }

    pub fn try_run(&self, control: &Control) -> Result<Vec<Found>> {
        let mut builder = BridgesBuilder::new(control);
        builder.add_user_table("own", ["a", "b"], |add| self.bridge.iter().try_for_each(|&row| add(row)))?;
        let own = builder.finish()?;
        let mut bridges = vec![Bridges::open(&own)?];
        if self.uses_iso_codes {
            bridges.push(Bridges::open(&ISO_CODES)?);
        }
        let request = LinkRequest {
            left: &self.table(&self.left, control)?,
            right: &self.table(&self.right, control)?,
            min_precision: self.min_precision,
            cardinality: self.cardinality,
            weights: self.weights.as_deref(),
            decisions: &self.decisions,
            bridges: &bridges,
            placeholders: &["N/A", "-"],
            folding: Folding::On(TextRules::V2),
        };
        let mut found = Vec::new();
        link(&request, &SpellingOnly(control), control, &mut |row| {
            let text = |values: &[Option<&str>]| {
                let values = values.iter().map(|value| value.unwrap_or_default());
                row.block.iter().copied().chain(values).collect::<Vec<_>>().join("|")
            };
            found.push(Found {
                left: text(&row.left),
                right: text(&row.right),
                confidence: row.confidence,
                method: row.method,
                via: row.via.map(String::from),
            });
            Ok(())
        })?;
        Ok(found)
    }

    pub fn run(&self) -> Vec<Found> {
        self.try_run(&Control::unlimited()).unwrap()
    }

    /// Asserts the rows, each as "left > right method".
    #[track_caller]
    pub fn check(&self, expected: &[&str]) {
        let found = self.run();
        let rows: Vec<_> =
            found.iter().map(|row| format!("{} > {} {}", row.left, row.right, row.method.name())).collect();
        assert_eq!(rows, expected, "{:#?}", Self { min_precision: 0.0, ..self.clone() }.run());
    }

    fn table<'c>(&self, rows: &[String], control: &'c Control<'c>) -> Result<Table<'c>> {
        let width = rows.first().map_or(self.block_columns + 1, |row| row.split('|').count());
        let mut table = Table::new(self.block_columns, width - self.block_columns, control);
        for row in rows {
            table
                .add(&row.split('|').map(|text| (!text.is_empty()).then_some(Cell::plain(text))).collect::<Vec<_>>())?;
        }
        Ok(table)
    }
}
