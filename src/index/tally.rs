//! Counts partners in a collection's sets for many queries, with its contents opened once.

use std::ops::ControlFlow;

use koios_base::{Control, Result, Vocabulary, Weight};
use koios_engine::{Context, SimilarValue, Tally, TallyQuery};

use super::contents::Contents;
use super::host::ServerHost;
use crate::catalog::collections::Collection;
use crate::session::Session;

/// So many values may be searched for, which sets that the index lacks are prepared for.
const EXPECTED_QUERIES: u32 = 10_000;

pub struct Tallier<'a> {
    host: ServerHost<'a>,
    contents: Contents,
}

impl<'a> Tallier<'a> {
    pub fn open(session: &'a Session, collection: &Collection) -> Result<Self> {
        let mut host = ServerHost::new(session, &collection.model);
        let contents = Contents::open(session, collection, &mut host, EXPECTED_QUERIES)?;
        Ok(Self { host, contents })
    }

    /// `take` also gets sets that the caller may not see.
    pub fn tally(
        &self,
        query: TallyQuery,
        control: &Control,
        take: &mut dyn FnMut(Tally) -> ControlFlow<()>,
    ) -> Result<()> {
        koios_engine::tally(&self.contents.as_snapshot(), query, Context { host: &self.host, control }, take)
    }

    pub fn are_look_alikes(&self, sample: &Vocabulary, size: u32, alpha: Weight, control: &Control) -> Result<bool> {
        let context = Context { host: &self.host, control };
        koios_engine::are_look_alikes(&self.contents.as_snapshot(), sample, size, alpha, context)
    }

    /// The result includes values of sets that the caller may not see.
    pub fn similar_values(&self, values: &Vocabulary, alpha: Weight, control: &Control) -> Result<Vec<SimilarValue>> {
        koios_engine::similar_values(&self.contents.as_snapshot(), values, alpha, Context { host: &self.host, control })
    }
}
