//! What every link of one call shares: the model, its words, and the placeholders.

use koios_base::{Control, Folding, Result};
use koios_engine::{Context, LinkBackend};

use crate::catalog::models::ModelInfo;
use crate::index::ServerHost;
use crate::session::Session;
use crate::{models, settings};

pub struct Linker<'a> {
    pub backend: &'a LinkBackend<'a>,
    pub placeholders: &'a [&'a str],
    pub folding: Folding,
}

impl Linker<'_> {
    pub fn with<T>(
        session: &Session,
        model: &ModelInfo,
        control: &Control,
        work: impl FnOnce(&Linker) -> Result<T>,
    ) -> Result<T> {
        let placeholders = settings::placeholders();
        let standard = model.is_standard().then(|| models::standard(control)).transpose()?;
        let host = ServerHost::new(session, model);
        work(&Linker {
            backend: &LinkBackend::new(standard.as_ref(), Context { host: &host, control })?,
            placeholders: &placeholders.split(',').map(str::trim).collect::<Vec<_>>(),
            folding: model.folding(),
        })
    }
}
