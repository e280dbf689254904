//! What every call starts from: who calls, which snapshot it reads, its limits, and what it may open.

use std::cell::Cell;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use koios_base::{Control, Error, ErrorKind, Meter, Result, TextRules};

use crate::catalog::access::{Kind, Need};
use crate::catalog::collections::{Collection, Lock};
use crate::catalog::models::{self, ModelInfo, StoredModel};
use crate::catalog::{Catalog, publications};
use crate::pg::progress::{self, Progress};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, parallel, report, role, syscache, transaction};
use crate::settings;

const QUICK_CALL: Duration = Duration::from_millis(100);
const NOTICE_INTERVAL: Duration = Duration::from_secs(5);

/// Progress is in thousandths, since true counts would include sets that the viewer may not see.
const PROGRESS_TOTAL: i64 = 1000;

pub static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

pub struct Session {
    /// `current_user` when the call began.
    pub caller: Oid,
    pub catalog: Catalog,
    meter: Meter,
    threads: usize,
}

impl Session {
    /// For a STABLE function: it sees what the calling statement sees.
    pub fn reading() -> Self {
        syscache::catch_up();
        Self {
            caller: role::current(),
            catalog: Catalog(Snapshot::Statement),
            meter: settings::query_meter(),
            threads: 1,
        }
    }

    /// The same for one that runs the matcher.
    pub fn matching() -> Self {
        Self { meter: settings::query_meter().of_rows(), ..Self::reading() }
    }

    /// For the VOLATILE function called `function`.
    pub fn writing(function: &str) -> Result<Self> {
        transaction::require_writable(function);
        syscache::catch_up();
        let catalog = Catalog(Snapshot::Fresh);
        if settings::WARN_OF_PUBLICATIONS.get() {
            publications::warn_if_published(catalog)?;
        }
        let threads = CORES.min(1 + parallel::max_maintenance_workers());
        Ok(Self { caller: role::current(), catalog, meter: settings::build_meter(), threads })
    }

    pub fn control(&self) -> Control<'_> {
        Control::new(&report::check_for_interrupts, &self.meter).with_threads(self.threads)
    }

    /// Runs a call that may take long. Its progress goes to the client as NOTICEs, and to `koios.build_progress`.
    pub fn with_progress<T>(&self, collection: Option<i64>, work: impl FnOnce(&Control) -> T) -> T {
        let start = Instant::now();
        let last_notice = Cell::new(start);
        // A quick call must not take the place of the progress of the command that it is a part of.
        let is_published = || collection.is_some() || start.elapsed() >= QUICK_CALL;
        let show = |phase: &str, done: u64, total: u64| {
            let done = (PROGRESS_TOTAL as f64 * done as f64 / total.max(1) as f64) as i64;
            if is_published() {
                let collection = collection.unwrap_or(0);
                let phase = phase.to_owned();
                progress::publish(&Progress { collection, role: self.caller, phase, done, total: PROGRESS_TOTAL });
            }
            if last_notice.get().elapsed() >= NOTICE_INTERVAL {
                last_notice.set(Instant::now());
                report::notice(format!("{phase}: {}%", 100 * done / PROGRESS_TOTAL), None);
            }
        };
        let result = work(&self.control().with_progress(&show));
        if is_published() {
            progress::clear();
        }
        result
    }

    /// The rules for a new model, and for a built-in one.
    pub fn text_rules(&self) -> Result<TextRules> {
        Ok(if self.catalog.is_updated()? { settings::text_rules() } else { TextRules::V1 })
    }

    pub fn model(&self, name: &str, need: Need) -> Result<ModelInfo> {
        let built_in = self.built_in_model(name)?;
        // Users may take the name `standard`, but nobody can slip a model of theirs under another role's calls.
        let is_meant = |stored: &StoredModel| {
            built_in.is_none()
                || need == Need::Ownership
                || stored.is_from_first_release
                || stored.access.is_trusted_by(self.caller)
        };
        if built_in.as_ref().is_none_or(ModelInfo::is_standard)
            && let Some(stored) = models::find(self.catalog, name)?.filter(is_meant)
        {
            stored.access.require(self.caller, need, Kind::Model, name)?;
            return Ok(stored.info);
        }
        match (built_in, need) {
            (Some(built_in), Need::Usage) => Ok(built_in),
            (Some(_), Need::Ownership) => Err(ErrorKind::Denied
                .with(format!("model \"{name}\" is built in and cannot be changed"))
                .hint("Every role may use it as it is.")),
            (None, _) => Err(self.missing_model(name)?),
        }
    }

    fn built_in_model(&self, name: &str) -> Result<Option<ModelInfo>> {
        let is_updated = self.catalog.is_updated()?;
        Ok(ModelInfo::built_in(name, self.text_rules()?).filter(|model| is_updated || !model.is_standard()))
    }

    /// A model for a new collection or blend. It cannot be dropped until the transaction ends.
    pub fn model_to_build_on(&self, name: &str) -> Result<ModelInfo> {
        let model = self.model(name, Need::Usage)?;
        if !model.is_built_in() && !models::hold(self.catalog, model.id)? {
            return Err(Kind::Model.missing(name));
        }
        Ok(model)
    }

    pub fn collection(&self, name: &str, need: Need) -> Result<Collection> {
        let Some(collection) = Collection::find(self.catalog, name)? else {
            return Err(self.missing_collection(name)?);
        };
        collection.access.require(self.caller, need, Kind::Collection, name)?;
        Ok(collection)
    }

    /// A collection of the caller's, as it is once `locks` are held. It cannot be dropped until the
    /// transaction ends.
    pub fn collection_to_change(&self, name: &str, locks: &[Lock]) -> Result<Collection> {
        // It may be dropped, and another made under its name, while we wait.
        loop {
            let collection = self.collection(name, Need::Ownership)?;
            for &lock in locks {
                collection.lock(lock)?;
            }
            if collection.hold(self.catalog)? {
                return if locks.is_empty() { Ok(collection) } else { self.collection(name, Need::Ownership) };
            }
        }
    }

    fn missing_model(&self, name: &str) -> Result<Error> {
        let namesake = Collection::find(self.catalog, name)?;
        if let Some(collection) = namesake.filter(|collection| collection.access.allows(self.caller, Need::Usage)) {
            let its_model = models::name_of(self.catalog, collection.model.id)?;
            return Ok(ErrorKind::UndefinedObject.with(format!("\"{name}\" is a collection, not a model")).hint(
                format!("This function takes the name of a model. That of this collection is \"{its_model}\"."),
            ));
        }
        let missing = Kind::Model.missing(name);
        let comes_with_update = ModelInfo::built_in(name, TextRules::V2).is_some();
        Ok(if comes_with_update { missing.hint("It comes with ALTER EXTENSION koios UPDATE.") } else { missing })
    }

    fn missing_collection(&self, name: &str) -> Result<Error> {
        let is_usable = |model: StoredModel| model.access.allows(self.caller, Need::Usage);
        if self.built_in_model(name)?.is_some() || models::find(self.catalog, name)?.is_some_and(is_usable) {
            return Ok(ErrorKind::UndefinedObject
                .with(format!("\"{name}\" is a model, not a collection"))
                .hint("This function searches the sets of a collection; koios.create_collection makes one."));
        }
        let missing = Kind::Collection.missing(name);
        if publications::is_subscriber(self.catalog)? {
            return Ok(missing.detail("Logical replication does not carry collections; a subscriber makes its own."));
        }
        Ok(missing)
    }
}
