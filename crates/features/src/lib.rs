//! No code. Cargo picks a crate's features from the packages that a command names, and compiles it again, with all
//! that rests on it, when they differ. Every package depends on this one, so the extension, the tests and the
//! benchmarks share one build. `scripts/lint.sh` says when its manifest lacks a feature.
