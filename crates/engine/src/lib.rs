//! From folded values to rows: index images, searches and joins. The server is behind [`Host`].

mod edges;
mod host;
mod image;
mod jobs;
mod join;
mod link_backend;
mod pair_search;
mod ranked_set;
mod related;
mod search;
mod set;
mod visibility;

pub use host::{Context, Host};
pub use image::build::{BuildSummary, ImageBuilder, ImagePlan};
pub use image::read::{IMAGE_FORMAT, Image, ImageBytes, ImageOrigin};
pub use jobs::description::{Job, JobInputs, JobOutput, RelatedRequest};
pub use jobs::progress::SharedProgress;
pub use join::column::JoinColumn;
pub use join::matches::{Join, JoinMode, JoinReport, Match, join};
pub use join::set_pair::{SetPair, semantic_overlap};
pub use koios_base::Cell;
pub use koios_search::{Algorithm, Mode, Request, Stats, VisibilityCheck};
pub use link_backend::LinkBackend;
pub use ranked_set::RankedSet;
pub use related::related_sets;
pub use search::collection::{CollectionSnapshot, SearchOutcome, search};
pub use search::query::{Query, SearchReport};
pub use search::tally::{Tally, TallyQuery, similar_values, tally};
pub use set::{Source, StoredSet, pack, unpack};
