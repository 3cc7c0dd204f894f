//! Where nothing acts, small p-values must be as rare as they claim.

use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regweave_map::MapOptions;

use crate::common::{Genome, Tested, every_test, noise};

fn share_below(tests: &[Tested], limit: f64) -> f64 {
    tests.iter().filter(|test| test.p < limit).count() as f64 / tests.len() as f64
}

#[test]
fn rare_markers_and_skewed_responses_give_no_loci() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let dosages = Mat::from_fn(600, 600, |_, j| {
        f64::from(rng.random_bool(0.003 + j as f64 * 3e-5))
    });
    let genome = Genome {
        dosages,
        chromosomes: 3,
    };
    let normal = noise(600, 40, 2);
    let responses = Mat::from_fn(600, 40, |row, k| {
        if k < 20 {
            f64::from(normal[(row, k)] > 2.0)
        } else {
            (1.5 * normal[(row, k)]).exp()
        }
    });

    let mut options = every_test();
    options.min_maf = 0.0;
    let (mapping, tests) = genome.map(&responses, &options);
    assert!(mapping.loci.len() <= 1, "{:?}", mapping.loci);
    assert!(
        share_below(&tests, 1e-4) < 5e-4,
        "{}",
        share_below(&tests, 1e-4)
    );
}

/// Families of ten, which share most of their markers. Only the first chromosome acts. The two sizes
/// lie on either side of the limit for decomposing the kinship.
#[test]
fn relatives_do_not_make_other_chromosomes_seem_to_act() {
    const MARKERS: usize = 1200;
    for rows in [400, 3050] {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let families = Mat::from_fn(rows / 10, MARKERS, |_, _| f64::from(rng.random_range(0..3)));
        let dosages = Mat::from_fn(rows, MARKERS, |row, j| {
            if rng.random_bool(0.7) {
                families[(row / 10, j)]
            } else {
                f64::from(rng.random_range(0..3))
            }
        });
        let genome = Genome {
            dosages,
            chromosomes: 3,
        };

        let cause = 7;
        let mut effects = noise(MARKERS / 3, 4, 2) * 0.05;
        effects.row_mut(cause).fill(0.6);
        let mut responses =
            genome.standardized().subcols(0, MARKERS / 3) * effects + noise(rows, 4, 3);
        for row in (0..rows).step_by(7) {
            responses[(row, 1)] = f64::NAN;
        }

        let (mapping, mut tests) = genome.map(&responses, &every_test());
        let found = mapping
            .loci
            .iter()
            .filter(|locus| locus.lead.position == cause as u64 + 1);
        assert_eq!(found.count(), 4, "{rows}");

        tests.retain(|test| genome.chromosome_of(test.marker) > 0);
        let share = share_below(&tests, 0.05);
        assert!((0.03..0.07).contains(&share), "{rows}: {share}");
    }
}

#[test]
fn pure_noise_gives_hardly_a_locus() {
    let genome = Genome::new(200, 1000, 5);
    let (mapping, _) = genome.map(&noise(200, 100, 1), &MapOptions::default());
    assert!(mapping.loci.len() <= 1, "{:?}", mapping.loci);
}
