//! The loci of planted causes.

use faer::Mat;
use regweave_map::{Background, Locus, MapOptions, Note};

use crate::common::{Genome, every_test, noise};

fn holds(locus: &Locus, marker: usize) -> bool {
    (locus.start..=locus.end).contains(&(marker as u64 + 1))
}

#[test]
fn intervals_and_sets_hold_their_causes_even_two_to_a_chromosome() {
    const TRAITS: usize = 40;
    let genome = Genome::new(400, 1200, 3);
    let markers = genome.standardized();
    let causes =
        |k: usize| [5 * k, 5 * k + 100, 5 * k + 600].map(|start| genome.common_from(start));

    let mut responses = noise(400, TRAITS, 1);
    for k in 0..TRAITS {
        for (cause, size) in causes(k).into_iter().zip([0.5, -0.4, 0.35]) {
            let mut response = responses.col_mut(k);
            response += markers.col(cause) * size;
        }
    }

    let (mapping, _) = genome.map(&responses, &MapOptions::default());
    let is_true = |locus: &&Locus| {
        causes(locus.response)
            .iter()
            .any(|&cause| holds(locus, cause))
    };
    let true_loci = mapping.loci.iter().filter(is_true).count();
    assert!(
        true_loci >= 110 && true_loci as f64 >= 0.9 * mapping.loci.len() as f64,
        "{true_loci}"
    );

    let with_sets: Vec<&Locus> = mapping
        .loci
        .iter()
        .filter(|locus| !locus.credible_set.is_empty())
        .collect();
    let has_cause = |locus: &&&Locus| {
        let mut members = locus
            .credible_set
            .iter()
            .map(|member| member.variant.position as usize - 1);
        members.any(|member| causes(locus.response).contains(&member))
    };
    let true_sets = with_sets.iter().filter(has_cause).count();
    assert!(
        true_sets >= 100 && true_sets as f64 >= 0.9 * with_sets.len() as f64,
        "{true_sets}"
    );
    assert!(mapping.loci.is_sorted_by_key(|locus| locus.response));
}

/// With a looser rate more weak loci enter each search, and none of them may push a strong one out.
#[test]
fn a_looser_false_discovery_rate_keeps_every_strong_locus() {
    let genome = Genome::new(300, 600, 2);
    let cause = genome.common_from(150);
    let responses =
        genome.standardized().subcols(cause, 1) * Mat::<f64>::full(1, 60, 0.8) + noise(300, 60, 1);

    let mut options = MapOptions::default();
    options.fdr = 0.4;
    let (mapping, _) = genome.map(&responses, &options);
    for k in 0..60 {
        assert!(
            mapping
                .loci
                .iter()
                .any(|locus| locus.response == k && locus.q < 1e-6),
            "{k}"
        );
    }
}

#[test]
fn one_chromosome_is_scanned_and_its_background_is_named() {
    for markers in [20, 400] {
        let genome = Genome::new(200, markers, 1);
        let cause = genome.common_from(5);
        let response = genome.dosages.subcols(cause, 1) * 1.5 + noise(200, 1, 1);

        let (mapping, _) = genome.map(&response, &every_test());
        assert!(holds(&mapping.loci[0], cause));
        assert!((mapping.loci[0].effect.abs() - 1.5).abs() < 3.0 * mapping.loci[0].standard_error);
        assert_eq!(mapping.background == Background::None, markers == 20);
        assert_eq!(
            matches!(mapping.background, Background::AllMarkers { .. }),
            markers == 400
        );
    }
}

#[test]
fn a_locus_that_rests_on_a_few_rows_says_so() {
    let mut genome = Genome::new(300, 200, 2);
    let mut response = noise(300, 1, 1);
    for row in 0..300 {
        genome.dosages[(row, 50)] = f64::from(row < 8);
        response[(row, 0)] += 5.0 * genome.dosages[(row, 50)];
    }

    let (mapping, _) = genome.map(&response, &MapOptions::default());
    assert_eq!(mapping.loci[0].lead.id, "m50");
    assert!(mapping.loci[0].few_rows.is_some_and(|rows| rows <= 8));
    assert!(mapping.notes.contains(&Note::LociFromFewRows(1)));
}

/// The cause is not among the markers, so that its two flanks share its evidence between them.
#[test]
fn a_strong_peak_is_never_split_with_a_locus_that_is_not_reported() {
    const TRAITS: usize = 100;
    let mut genome = Genome::new(300, 600, 2);
    let markers = genome.standardized();
    let causes: Vec<usize> = (0..TRAITS)
        .map(|k| genome.common_from(20 + 5 * k))
        .collect();
    let random = noise(300, TRAITS, 1);
    let responses = Mat::from_fn(300, TRAITS, |row, k| {
        0.7 * markers[(row, causes[k])] + random[(row, k)]
    });
    for &cause in &causes {
        genome.dosages.col_mut(cause).fill(0.0);
    }

    let mut options = every_test();
    options.fdr = 1e-4;
    let (mapping, tests) = genome.map(&responses, &options);

    let mut lone_loci = 0;
    for loci in mapping.loci.chunk_by(|a, b| a.response == b.response) {
        let [locus] = loci else { continue };
        let own = tests.iter().filter(|test| test.response == locus.response);
        let least = own.map(|test| test.p).fold(1.0, f64::min);
        assert!(locus.p < 1.01 * least, "{locus:?}: {least}");
        lone_loci += 1;
    }
    assert!(lone_loci > 30);
}
