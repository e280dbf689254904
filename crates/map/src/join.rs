//! One join, as a map shows it.

/// Some columns of a table.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct JoinEnd {
    /// Its name with its schema, as SQL writes them.
    pub table: String,
    /// More than one for a composite key.
    pub columns: Vec<String>,
}

/// How the values of the two sides meet. The surest kind comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum JoinKind {
    /// The left columns refer to the unique right ones.
    Key,
    /// They share values.
    Equal,
    /// Their values are spelled differently.
    Semantic,
    /// A third table pairs their values.
    Bridge,
}

/// How many left rows meet how many right ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cardinality {
    /// No value repeats.
    OneToOne,
    /// Left values repeat.
    ManyToOne,
    /// Right values repeat.
    OneToMany,
    /// Both repeat.
    ManyToMany,
}

/// A way to join two tables, or one with itself.
#[derive(Debug, Clone)]
pub struct Join {
    /// The side whose values look for partners.
    pub left: JoinEnd,
    /// The side that has them.
    pub right: JoinEnd,
    /// How they meet.
    pub kind: JoinKind,
    /// From 0 to 1.
    pub score: f64,
    /// The share of left values that find a partner, if there are any.
    pub coverage: Option<f64>,
    /// How many rows meet.
    pub cardinality: Cardinality,
    /// Whether it is a foreign key of the database.
    pub declared: bool,
    /// Pairs of values that it joins.
    pub examples: Vec<String>,
    /// A query that makes the join.
    pub sql: String,
}

/// One column's name, or several in brackets.
pub(crate) fn columns_text(columns: &[String]) -> String {
    match columns {
        [column] => column.clone(),
        _ => format!("({})", columns.join(", ")),
    }
}

impl JoinKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Key => "key",
            Self::Equal => "equal",
            Self::Semantic => "semantic",
            Self::Bridge => "bridge",
        }
    }

    /// It can be read on white and on black. The page has the same hues.
    pub(crate) fn colour(self) -> &'static str {
        match self {
            Self::Key => "#2f6fde",
            Self::Equal => "#17875f",
            Self::Semantic => "#b8690b",
            Self::Bridge => "#9a4fd6",
        }
    }
}

impl Cardinality {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::OneToOne => "one_to_one",
            Self::ManyToOne => "many_to_one",
            Self::OneToMany => "one_to_many",
            Self::ManyToMany => "many_to_many",
        }
    }

    /// Whether a left row may come out of the join more than once.
    pub(crate) fn multiplies_rows(self) -> bool {
        matches!(self, Self::OneToMany | Self::ManyToMany)
    }
}

impl Join {
    /// The coverage in whole percent. Only a join that loses no value gets 100.
    pub(crate) fn percent(&self) -> Option<u8> {
        let coverage = self.coverage?;
        Some(if coverage >= 1.0 { 100 } else { (coverage * 100.0).round().min(99.0) as u8 })
    }

    /// What a line's label says of it, as in "declared key" or "semantic 84%".
    pub(crate) fn caption(&self) -> String {
        let declared = if self.declared { "declared " } else { "" };
        let kind = self.kind.name();
        match self.percent() {
            None | Some(100) => format!("{declared}{kind}"),
            Some(percent) => format!("{declared}{kind} {percent}%"),
        }
    }
}
