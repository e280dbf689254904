//! From folded values to rows: index images, searches and joins. The server is behind [`Host`].

mod edges;
mod graph;
mod host;
mod image;
mod jobs;
mod join;
mod related;
mod search;
mod set;

pub use graph::{End, GraphFormat, Link, draw};
pub use host::Host;
pub use image::{IMAGE_FORMAT, Image, ImageBuilder, ImagePlan, Summary};
pub use jobs::{Board, Inputs, Job, Output};
pub use join::{Column, JoinMode, Match, join, semantic_overlap};
pub use koios_search::{Algorithm, Mode, Request, Stats, VisibilityCheck};
pub use related::{RelatedRequest, related_sets};
pub use search::{Collection, Query, Report, Row, search};
pub use set::{Source, StoredSet, pack, unpack};
