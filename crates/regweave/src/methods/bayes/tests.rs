//! The parts of `bayes` that its public results do not show.

use super::{Bayes, Posterior, targets};
use crate::background::Spectrum;
use crate::background::tests::{Allowance, with_sample};
use crate::options::{Method, Options};
use crate::report::Parameters;

#[test]
fn an_x_too_large_to_rotate_or_decompose_gives_the_same_findings() {
    with_sample(120, 150, &[1], |sample, control| {
        let settings = Bayes::new(&Options::new(Method::Bayes)).settings(&Parameters::default());
        let fit = |decomposed, rotated| {
            let allowance = Allowance {
                decomposed,
                leading: 30,
                rotated,
            };
            let spectrum = Spectrum::within(sample, allowance).unwrap();
            let targets = targets(&spectrum);
            let posterior = Posterior::new(&spectrum, &targets, settings, control).unwrap();
            let sets = posterior.findings().unwrap().sets;
            let leads: Vec<usize> = sets.iter().map(|set| set.members[0].predictor).collect();
            (posterior.mean().unwrap().weights, leads)
        };

        let (kept, kept_leads) = fit(3000, 1 << 20);
        assert!(kept_leads.len() >= 3);

        let (streamed, _) = fit(3000, 0);
        assert!((&kept - &streamed).norm_max() < 1e-8);

        let (leading, leading_leads) = fit(10, 0);
        assert!((&kept - &leading).norm_max() < 0.03);
        assert_eq!(kept_leads, leading_leads);
    });
}
