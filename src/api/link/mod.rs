//! `koios.link` and `koios.link_rows`: they read the tables, the decisions and the bridges, and hand them to `koios_link`.

mod arguments;
pub(super) mod built_in_bridges;
mod decisions;
pub(super) mod id_decisions;
mod linker;
mod request;
mod rows;
pub(super) mod synonyms;
pub(super) mod user_bridges;
mod values;
mod why;

pub(super) use self::linker::with_matcher;
pub(super) use self::why::Why;
