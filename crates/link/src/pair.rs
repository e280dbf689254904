//! A left and a right record, and how they came together.

use koios_matcher::{ColumnEvidence, Guess};

use crate::cut::Confidence;

/// How a pair was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The user has confirmed it.
    Decision,
    /// The two fold to the same values, or are the same dates.
    Equal,
    /// A third table pairs them.
    Bridge,
    /// They look or mean alike.
    Similar,
}

impl Method {
    /// The name that results show.
    pub fn name(self) -> &'static str {
        match self {
            Self::Decision => "decision",
            Self::Equal => "equal",
            Self::Bridge => "bridge",
            Self::Similar => "similar",
        }
    }
}

/// A seeker and a right record.
#[derive(Debug, Clone)]
pub(crate) struct Pair<'a> {
    pub seeker: u32,
    pub right: u32,
    pub chance: f32,
    pub method: Method,
    pub via: Option<&'a str>,
    /// What its columns say. It is empty if they have not been weighed, or nobody asks.
    pub why: Box<[ColumnEvidence]>,
}

impl Pair<'_> {
    /// One that is not in doubt.
    pub fn certain(seeker: u32, right: u32, method: Method) -> Self {
        Self { seeker, right, chance: 1.0, method, via: None, why: Box::default() }
    }

    pub fn similar(seeker: u32, right: u32, guess: &Guess, keeps_why: bool) -> Self {
        let why = if keeps_why { guess.columns[..].into() } else { Box::default() };
        Self { seeker, right, chance: guess.confidence, method: Method::Similar, via: None, why }
    }

    pub fn confidence(&self) -> Confidence {
        match self.method {
            Method::Decision | Method::Equal => Confidence::CERTAIN,
            Method::Bridge | Method::Similar => Confidence::estimated(self.chance),
        }
    }
}
