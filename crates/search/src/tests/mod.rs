mod filters;
mod instance;
mod paper;
mod properties;
