//! Finding the predictors that are exact copies of each other, up to sign and scale.

/// Two standardised columns are copies if their products with random vectors agree this closely.
const SAME: f64 = 1e-10;

/// A predictor that varies, with the scaling that standardises it on the training rows.
#[derive(Clone, Copy)]
pub(crate) struct Scaled {
    pub predictor: usize,
    /// It is negative for a mirrored copy of its column.
    pub factor: f64,
    pub(super) mean: f64,
}

impl Scaled {
    /// The scaling that changes nothing.
    pub(super) fn as_it_is(predictor: usize) -> Self {
        Self {
            predictor,
            factor: 1.0,
            mean: 0.0,
        }
    }
}

/// A predictor, with the products of its standardised column and two random vectors.
#[derive(Clone, Copy)]
pub(super) struct Probed {
    pub scaled: Scaled,
    pub signature: [f64; 2],
}

impl Probed {
    fn mirror(&mut self) {
        self.scaled.factor = -self.scaled.factor;
        self.signature = self.signature.map(|product| -product);
    }
}

/// Groups the predictors whose signatures agree up to sign. Groups and their members are in the order
/// of the predictors.
pub(super) fn group_copies(mut predictors: Vec<Probed>) -> Vec<Vec<Scaled>> {
    for probed in &mut predictors {
        if probed.signature[0] < 0.0 {
            probed.mirror();
        }
    }

    // Sorting by the first product brings copies together, and the second tells chance ties apart.
    let mut groups: Vec<Vec<Scaled>> = Vec::new();
    predictors.sort_by(|a, b| a.signature[0].total_cmp(&b.signature[0]));
    for run in predictors.chunk_by_mut(|a, b| agree(a.signature[0], b.signature[0])) {
        run.sort_by(|a, b| a.signature[1].total_cmp(&b.signature[1]));
        for copies in run.chunk_by(|a, b| agree(a.signature[1], b.signature[1])) {
            groups.push(copies.iter().map(|copy| copy.scaled).collect());
        }
    }

    for group in &mut groups {
        group.sort_by_key(|scaled| scaled.predictor);
    }
    groups.sort_by_key(|group| group[0].predictor);
    groups
}

fn agree(lower: f64, higher: f64) -> bool {
    higher - lower <= SAME * higher.abs().max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_agree_in_both_products_up_to_sign() {
        let signatures = [[0.7, 0.2], [0.1, 0.2], [-0.7, -0.2 + 1e-13], [0.7, -0.2]];
        let predictors = signatures
            .into_iter()
            .enumerate()
            .map(|(predictor, signature)| {
                let scaled = Scaled {
                    predictor,
                    factor: 1.0,
                    mean: 0.0,
                };
                Probed { scaled, signature }
            });

        let groups: Vec<Vec<(usize, f64)>> = group_copies(predictors.collect())
            .iter()
            .map(|group| {
                group
                    .iter()
                    .map(|copy| (copy.predictor, copy.factor))
                    .collect()
            })
            .collect();
        assert_eq!(
            groups,
            [vec![(0, 1.0), (2, -1.0)], vec![(1, 1.0)], vec![(3, 1.0)]]
        );
    }
}
