//! `koios.link`: its targets, measured through SQL, and the fitting of its constants.

pub mod fit;
mod regression;
mod scenarios;
mod score;
pub mod targets;
mod tasks;
