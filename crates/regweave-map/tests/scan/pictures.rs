//! What a scan keeps for its plots, against all its tests.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::common::{Genome, assert_neighbors, every_test, noise};

#[test]
fn a_lone_locus_has_the_tests_and_correlations_of_the_markers_around_it() {
    // The cause lies further into its chromosome than the tests that are kept behind a lead.
    let genome = Genome::new(200, 5000, 2);
    let cause = genome.common_from(2100);
    let response = genome.standardized().subcols(cause, 1) + noise(200, 1, 3);

    let mut options = every_test();
    options.fdr = 1e-3;
    let (mapping, tests) = genome.map(&response, &options);
    assert_eq!(mapping.loci.len(), 1);
    assert_neighbors(&genome, &mapping.loci[0], &tests);
}

#[test]
fn the_inflation_is_that_of_the_median_test() {
    let genome = Genome::new(60, 3000, 3);
    let (mapping, tests) = genome.map(&noise(60, 3, 1), &every_test());

    let law = ChiSquared::new(1.0).unwrap();
    let mut options = every_test();
    options.max_p = 1e-3;
    let (sparse, _) = genome.map(&noise(60, 3, 1), &options);
    for response in 0..3 {
        let own = tests.iter().filter(|test| test.response == response);
        let mut p_values: Vec<f64> = own.map(|test| test.p).collect();
        p_values.sort_by(f64::total_cmp);
        let median = law.inverse_cdf(1.0 - p_values[p_values.len() / 2]);
        let expected = median / law.inverse_cdf(0.5);

        for mapping in [&mapping, &sparse] {
            let found = mapping.responses[response].tests.inflation().unwrap();
            assert!((found - expected).abs() < 0.03, "{found} for {expected}");
        }
    }
}
