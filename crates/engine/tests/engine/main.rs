//! The engine against comparisons of all pairs, for every kind of model.

mod best_partners;
mod fixtures;
mod host;
mod index;
mod joins;
mod look_alikes;
mod models;
mod neighbors;
mod reference;
mod scores;
mod searches;
mod segments;
mod text_rules;
