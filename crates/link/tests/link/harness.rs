//! Runs a link on tables that are written as text.

use std::sync::LazyLock;

use koios_analyser::{Knowledge, Placeholders};
use koios_base::{Buffer, Cell, Control, Result, Table};
use koios_link::bridges::{Bridges, BridgesBuilder, FOLDING, add_iso_codes};
use koios_link::{Cardinality, Decision, LinkRequest, Matcher, Method, RowDecision, RowsRequest, link, link_rows};
use koios_matcher::{Alone, Backend, Constants, Meanings};

static ISO_CODES: LazyLock<Buffer> = LazyLock::new(|| {
    let control = Control::unlimited();
    let mut builder = BridgesBuilder::new(&control);
    let share = std::env::var("KOIOS_ISO_CODES").unwrap_or("/usr/share".into());
    add_iso_codes(&mut builder, share.as_ref()).unwrap();
    builder.finish().unwrap()
});

/// A row of the result, with `|` between columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Found {
    pub left: String,
    pub right: String,
    pub confidence: f64,
    pub method: Method,
    pub via: Option<String>,
}

/// A row of `link_rows`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FoundRow {
    pub left: usize,
    pub right: usize,
    pub confidence: f64,
    pub rank: u32,
    pub method: Method,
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

    /// Shows `work` the request, and what the tables returned for their rows.
    fn with_request<T>(
        &self,
        control: &Control,
        work: impl FnOnce(&LinkRequest, [&[Option<u32>]; 2]) -> Result<T>,
    ) -> Result<T> {
        let mut builder = BridgesBuilder::new(control);
        builder.add_user_table("own", ["a", "b"], |add| self.bridge.iter().try_for_each(|&row| add(row)))?;
        let own = builder.finish()?;
        let mut bridges = vec![Bridges::open(&own)?];
        if self.uses_iso_codes {
            bridges.push(Bridges::open(&ISO_CODES)?);
        }
        let (left, left_arrivals) = self.table(&self.left, control)?;
        let (right, right_arrivals) = self.table(&self.right, control)?;
        let request = LinkRequest {
            left: &left,
            right: &right,
            population: None,
            min_precision: self.min_precision,
            cardinality: self.cardinality,
            weights: self.weights.as_deref(),
            bridges: &bridges,
            matcher: Matcher {
                folding: FOLDING,
                placeholders: &Placeholders::new("N/A, -", FOLDING, control)?,
                knowledge: &Knowledge::default(),
                constants: Constants::fitted(),
                backend: Backend { meanings: Meanings::None, workers: &Alone },
                relates_distinct_values: true,
            },
        };
        work(&request, [&left_arrivals, &right_arrivals])
    }

    /// The rows of `link_rows`, where a row's key is its place.
    pub fn run_keyed(&self, decisions: &[RowDecision], best_n: usize) -> Vec<FoundRow> {
        let control = Control::unlimited();
        let mut found = Vec::new();
        let mut keep = |row: &koios_link::RowLink| {
            let koios_link::RowLink { left, right, confidence, rank, method, .. } = *row;
            found.push(FoundRow { left: left as usize, right: right as usize, confidence, rank, method });
            Ok(())
        };
        self.with_request(&control, |request, arrivals| {
            link_rows(request, &RowsRequest { arrivals, decisions, best_n }, &control, &mut keep)
        })
        .unwrap();
        found
    }

    pub fn try_run(&self, control: &Control) -> Result<Vec<Found>> {
        let mut found = Vec::new();
        let mut keep = |row: &koios_link::LinkedRow| {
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
        };
        self.with_request(control, |request, _| link(request, &self.decisions, control, &mut keep))?;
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

    fn table<'c>(&self, rows: &[String], control: &'c Control<'c>) -> Result<(Table<'c>, Vec<Option<u32>>)> {
        let width = rows.first().map_or(self.block_columns + 1, |row| row.split('|').count());
        let mut table = Table::new(self.block_columns, width - self.block_columns, control);
        let mut add = |row: &String| {
            table.add(&row.split('|').map(|text| (!text.is_empty()).then_some(Cell::plain(text))).collect::<Vec<_>>())
        };
        let arrivals = rows.iter().map(&mut add).collect::<Result<_>>()?;
        Ok((table, arrivals))
    }
}
