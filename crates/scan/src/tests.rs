//! Every back end against a comparison of all pairs.

use std::collections::BTreeSet;
use std::ops::Range;

use koios_base::{Archive, Buffer, Control, Format, Proposals, Result};
use koios_faiss::Device;

use crate::accelerator::Accelerator;
use crate::approximate::Recall;
use crate::build::{IndexPurpose, build};
use crate::options::{Backend, ScanOptions};
use crate::scanner::Scanner;
use crate::task::ScanTask;
use crate::unit::{dot, normalize};
use crate::vectors::Vectors;

struct Rows {
    dims: usize,
    numbers: Vec<f32>,
}

impl Vectors for Rows {
    fn dims(&self) -> usize {
        self.dims
    }

    fn count(&self) -> u32 {
        (self.numbers.len() / self.dims) as u32
    }

    fn unit(&self, id: u32, out: &mut [f32]) -> bool {
        out.copy_from_slice(&self.numbers[id as usize * self.dims..][..self.dims]);
        normalize(out)
    }
}

/// Clusters around `centres`, with zero vectors, and spikes that the codes must clip.
fn clustered(rng: &mut fastrand::Rng, dims: usize, count: usize, centres: u64) -> Rows {
    let mut numbers = Vec::new();
    for _ in 0..count {
        let mut centre = fastrand::Rng::with_seed(rng.u64(..centres));
        let kind = rng.u8(..20);
        let spread = rng.f32();
        let spike = rng.usize(..dims);
        numbers.extend((0..dims).map(|dim| match kind {
            0 => 0.0,
            1 => f32::from(dim == spike),
            2 => -f32::from(dim / 2 == spike / 2),
            _ => (centre.f32() - 0.5 + spread * (rng.f32() - 0.5)) / (1.0 + dim as f32).sqrt(),
        }));
    }
    Rows { dims, numbers }
}

struct Recorder {
    floors: Vec<f64>,
    offered: BTreeSet<(u32, u32)>,
}

impl Proposals for Recorder {
    fn floor(&self, left: u32) -> f64 {
        self.floors[left as usize]
    }

    fn offer(&mut self, left: u32, rights: &[u32]) -> Result<()> {
        self.offered.extend(rights.iter().map(|&right| (left, right)));
        Ok(())
    }
}

struct Case {
    stored: Rows,
    queries: Rows,
    index: Buffer,
}

impl Case {
    fn new(stored: Rows, queries: Rows, purpose: IndexPurpose) -> Self {
        let control = Control::unlimited().with_threads(2);
        let index = Buffer::build(Format::INNER, &control, |out| build(&stored, purpose, out, &control)).unwrap();
        Self { stored, queries, index }
    }

    fn cosine(&self, left: u32, right: u32) -> f64 {
        dot(&self.queries.matrix(&mut (left..=left)), &self.stored.matrix(&mut (right..=right)))
    }

    /// The (query, row) pairs that a scan proposes.
    fn offered(&self, floors: &[f64], rows: Range<u32>, options: &ScanOptions) -> BTreeSet<(u32, u32)> {
        let scanner = Scanner::open(&Archive::open(&self.index, Format::INNER).unwrap()).unwrap();
        let ids: Vec<u32> = (0..self.queries.count()).collect();
        let mut sink = Recorder { floors: floors.to_vec(), offered: BTreeSet::new() };
        let task = ScanTask { queries: &self.queries, ids: &ids, stored: &self.stored, rows };
        scanner.scan(&task, options, &mut sink, &Control::unlimited()).unwrap();
        sink.offered
    }

    /// The (query, row) pairs whose cosine reaches the query's floor.
    fn needed(&self, floors: &[f64], rows: Range<u32>) -> BTreeSet<(u32, u32)> {
        let mut pairs = BTreeSet::new();
        for left in 0..self.queries.count() {
            for right in rows.clone() {
                if self.cosine(left, right) >= floors[left as usize] {
                    pairs.insert((left, right));
                }
            }
        }
        pairs
    }
}

#[test]
fn no_back_end_misses_a_pair_even_exactly_at_the_floor() {
    let mut rng = fastrand::Rng::with_seed(4);
    for dims in [1, 2, 3, 10, 17, 64, 100, 256, 300] {
        for purpose in [IndexPurpose::Stored(Recall::Exact), IndexPurpose::Transient { queries: 1 }] {
            let count = if dims == 10 { 9000 } else { 1500 };
            let case = Case::new(clustered(&mut rng, dims, count, 12), clustered(&mut rng, dims, 23, 12), purpose);
            let rows = rng.u32(..100)..count as u32 - rng.u32(..100);
            // Each floor is the cosine of some pair.
            let floor = |left| (0..rng.u32(1..60)).map(|i| case.cosine(left, 200 + i)).fold(0.01, f64::max);
            let floors: Vec<f64> = (0..23).map(floor).collect();
            let needed = case.needed(&floors, rows.clone());
            assert!(needed.len() > 20);

            let accelerator = Accelerator::new(Device::Cpu).unwrap();
            let on = |backend, accelerator| {
                case.offered(&floors, rows.clone(), &ScanOptions { backend, probes: None, accelerator })
            };
            let by_avx2 = on(Backend::Avx2, None);
            let by_portable = on(Backend::Portable, None);
            assert_eq!(by_avx2, by_portable, "{dims} dimensions");
            for (back_end, offered) in [
                ("codes", on(Backend::Codes, None)),
                ("AVX2", by_avx2),
                ("portable", by_portable),
                ("Faiss", on(Backend::Faiss, None)),
                ("device", on(Backend::Codes, Some(&accelerator))),
            ] {
                assert!(needed.is_subset(&offered), "{dims} dimensions, back end {back_end}");
                assert!(offered.iter().all(|(_, row)| rows.contains(row)));
            }
        }
    }
}

#[test]
fn the_widest_lanes_miss_no_pair_in_tiles_of_any_size() {
    let mut rng = fastrand::Rng::with_seed(8);
    for count in (1..=25).chain([300]) {
        let stored = IndexPurpose::Stored(Recall::Exact);
        let case = Case::new(clustered(&mut rng, 100, 2100, 5), clustered(&mut rng, 100, count, 5), stored);
        let floors: Vec<f64> = (0..count as u32).map(|left| case.cosine(left, left).max(0.5)).collect();
        let offered = case.offered(&floors, 7..2090, &ScanOptions::default());
        assert!(case.needed(&floors, 7..2090).is_subset(&offered), "{count} queries");
    }
}

#[test]
fn the_bound_rules_out_most_pairs() {
    let mut rng = fastrand::Rng::with_seed(5);
    let stored = IndexPurpose::Stored(Recall::Exact);
    let case = Case::new(clustered(&mut rng, 256, 3000, 300), clustered(&mut rng, 256, 20, 300), stored);
    for backend in [Backend::Codes, Backend::Avx2, Backend::Faiss] {
        let offered = case.offered(&[0.8; 20], 0..3000, &ScanOptions { backend, ..ScanOptions::default() });
        assert!(offered.len() < 20 * 3000 / 20, "{backend:?} offers {}", offered.len());
    }
}

#[test]
fn a_device_hands_queries_with_too_many_hits_to_the_cpu() {
    let mut rng = fastrand::Rng::with_seed(6);
    let case = Case::new(
        clustered(&mut rng, 20, 4000, 1),
        clustered(&mut rng, 20, 8, 1),
        IndexPurpose::Transient { queries: 1 },
    );
    let floors = [0.2, 0.2, 0.5, 0.9, 0.97, 0.99, 0.995, 0.999];
    let needed = case.needed(&floors, 0..4000);
    let hits_of = |left: u32| needed.range((left, 0)..(left + 1, 0)).count();
    assert!((0..8).any(|left| hits_of(left) > koios_faiss::MAX_K));

    let accelerator = Accelerator::new(Device::Cpu).unwrap();
    let on_device = ScanOptions { accelerator: Some(&accelerator), ..ScanOptions::default() };
    assert!(needed.is_subset(&case.offered(&floors, 0..4000, &on_device)));
}

#[test]
fn an_approximate_index_finds_more_with_more_probes() {
    let mut rng = fastrand::Rng::with_seed(7);
    let approximate = IndexPurpose::Stored(Recall::Approximate);
    let case = Case::new(clustered(&mut rng, 64, 6000, 20), clustered(&mut rng, 64, 20, 20), approximate);
    let needed = case.needed(&[0.7; 20], 0..6000);
    let found = |probes| {
        case.offered(&[0.7; 20], 0..6000, &ScanOptions { probes, ..ScanOptions::default() })
            .intersection(&needed)
            .count()
    };
    assert!(found(Some(1)) < found(Some(8)));
    assert_eq!(found(Some(1000)), needed.len());
    assert_eq!(found(None), needed.len());
}
