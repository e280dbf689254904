//! The steps from a problem to its shortlists.

use koios_base::{Control, Reservation, Result};

use super::backend::Backend;
use super::evidence::Constants;
use super::problem::Problem;
use super::profile::Profile;
use super::shortlist::{Candidate, ShortlistJob};
use super::{field_weights, habits, profile_build};

/// The best candidates of every left record.
pub struct Shortlists<'c> {
    /// By left record, and then best first.
    pub candidates: Vec<Candidate>,
    _memory: Reservation<'c>,
}

impl Problem<'_> {
    /// Finds and compares the candidates.
    pub fn shortlists<'c>(
        &self,
        constants: &Constants,
        backend: &dyn Backend,
        control: &'c Control<'c>,
    ) -> Result<Shortlists<'c>> {
        let mut memory = control.reservation();
        if self.lefts.is_empty() || self.rights.is_empty() {
            return Ok(Shortlists { candidates: Vec::new(), _memory: memory });
        }
        let bytes = profile_build::build(self, backend, control)?;
        memory.grow(bytes.len())?;
        let profile = Profile::open(&bytes)?;
        let weights = match self.weights {
            _ if profile.fields.len() == 1 => vec![1.0],
            Some(given) => field_weights::from_columns(given),
            None => field_weights::estimate(&profile, &constants.ranking, control)?,
        };
        let mut candidates = backend.run(ShortlistJob::new(&profile, weights, constants), &bytes)?;
        memory.grow(size_of_val(&candidates[..]))?;
        control.sort_by(&mut candidates, |a, b| a.left.cmp(&b.left).then_with(|| a.best_first(b, &constants.ranking)));
        habits::add_signals(&mut candidates, &profile, constants, control)?;
        memory.shrink(bytes.len());
        Ok(Shortlists { candidates, _memory: memory })
    }
}
