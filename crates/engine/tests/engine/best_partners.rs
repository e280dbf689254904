//! The best partners of one value, against a join with the set's values.

use koios_base::{Control, Weight};
use koios_engine::{Algorithm, CollectionSnapshot, HeldSet, ImageBytes, JoinMode, Partner, PartnerSearch, Roster};
use koios_similarity::Backend;

use crate::fixtures::{image_of, set_of, without_lists};
use crate::host::TestHost;
use crate::joins::Case;
use crate::models::{NamedModel, every_kind, model_named, random_values};
use crate::segments::{for_random_states, random_alpha, random_query};

fn by_join(search: PartnerSearch, set: &[&str]) -> Vec<Partner> {
    let case = Case { left: &[search.value], right: set, alpha: search.alpha.to_f64() };
    let rows = case.join(JoinMode::ManyToOne(search.count), &TestHost::new(search.model));
    rows.into_iter().map(|row| Partner { value: row.right, weight: row.weight }).collect()
}

#[test]
fn partners_after_any_changes_builds_and_merges_are_those_of_a_join() {
    let control = &Control::unlimited();
    for (seed, NamedModel { name, model }) in (100..).zip(every_kind()) {
        let mut found = 0;
        for_random_states(&model, seed, if name == "standard" { 90 } else { 24 }, |index, collection, rng| {
            let values = index.fold(&random_query(index, rng));
            for set in index.sets.values() {
                let Some(value) = rng.choice(values.iter().collect::<Vec<_>>()) else { return };
                let search = PartnerSearch {
                    value,
                    alpha: random_alpha(rng),
                    count: rng.usize(1..5),
                    algorithm: if rng.u8(..8) == 0 { Algorithm::Exhaustive } else { Algorithm::Pruned },
                    backend: Backend::Codes,
                    model: &model,
                    control,
                };
                let held = HeldSet::find(&collection, set.id).unwrap().unwrap();
                let partners = search.run(&collection, &held).unwrap();
                assert_eq!(partners, by_join(search, &set.values.iter().collect::<Vec<_>>()), "{name}: {value:?}");
                found += partners.len();
            }
            assert!(HeldSet::find(&collection, -1).unwrap().is_none());
        });
        assert!(found > 0, "{name}");
    }
}

#[test]
fn a_tiny_set_beside_a_large_one_has_only_its_own_partners() {
    let control = &Control::unlimited();
    let mut rng = fastrand::Rng::with_seed(1);
    let model = &model_named("trigram");
    let sets = [vec!["cab cabal".to_owned(), "cabal ab".to_owned()], random_values(&mut rng, 2000)];
    let image = image_of(&sets, 0..2, model, &without_lists()).bytes;
    let image = ImageBytes::transient(&image);
    let roster = &Roster::of_whole(image, control).unwrap();
    let collection = CollectionSnapshot { images: vec![image], roster, may_be_renamed: false };
    for (id, set) in (0..).zip(&sets) {
        let search = PartnerSearch {
            value: "cabal",
            alpha: Weight::threshold(0.3),
            count: 3,
            algorithm: Algorithm::Pruned,
            backend: Backend::Codes,
            model,
            control,
        };
        let partners = search.run(&collection, &HeldSet::find(&collection, id).unwrap().unwrap()).unwrap();
        assert!(partners.len() >= 2);
        assert_eq!(partners, by_join(search, &set_of(set).iter().collect::<Vec<_>>()));
    }
}
