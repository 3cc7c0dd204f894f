//! The sizes among which a response's background is chosen.

/// The fine grid of ρ ends here, where the background has 98% of the variance.
const LARGEST_FINE: f64 = 50.0;
const FINE_COUNT: i32 = 20;
const FINE_RATIO: f64 = 1.5;

/// The coarse grid continues from the fine one.
const COARSE_COUNT: i32 = 12;
const COARSE_RATIO: f64 = 2.5;

/// The eigenvalues of XXᵀ.
pub(super) struct Eigenvalues<'a> {
    /// Those that were computed, largest first.
    pub leading: &'a [f64],
    /// The other directions are treated as if they all had this one.
    pub tail: f64,
    /// The number of those directions.
    pub tail_degrees: usize,
    /// The number that scales all the eigenvalues to a mean of 1.
    pub scale: f64,
}

/// One value of ρ. Along an eigenvector whose scaled eigenvalue is s, a response then has 1 + ρs
/// times the variance of the noise.
pub(crate) struct Level {
    pub ratio: f64,
    /// 1/√(1 + ρs) for each eigenvector.
    pub weights: Vec<f64>,
    /// The same for the tail.
    pub tail_weight: f64,
    /// Σ log(1 + ρs) over all the degrees of freedom.
    pub log_det: f64,
}

impl Level {
    fn new(ratio: f64, eigenvalues: &Eigenvalues<'_>) -> Self {
        let variance = |value: &f64| 1.0 + ratio * eigenvalues.scale * value;
        let leading: Vec<f64> = eigenvalues.leading.iter().map(variance).collect();
        let tail = variance(&eigenvalues.tail);

        let leading_log_det: f64 = leading.iter().map(|variance| variance.ln()).sum();
        Self {
            ratio,
            weights: leading
                .iter()
                .map(|variance| variance.sqrt().recip())
                .collect(),
            tail_weight: tail.sqrt().recip(),
            log_det: leading_log_det + eigenvalues.tail_degrees as f64 * tail.ln(),
        }
    }

    /// The background's share of what it and the noise contribute to a response's variance.
    pub fn share(&self) -> f64 {
        self.ratio / (1.0 + self.ratio)
    }

    /// Scales coordinates so that they all have the variance of the noise.
    pub fn scale(&self, coordinates: &mut [f64]) {
        let (head, tail) = coordinates.split_at_mut(self.weights.len());
        for (value, weight) in head.iter_mut().zip(&self.weights) {
            *value *= weight;
        }
        for value in tail {
            *value *= self.tail_weight;
        }
    }
}

/// The levels in ascending order, from no background at all. The coarse ones are for data in which
/// even a background with over 98% of the variance can be told from the noise.
pub(super) fn grid(eigenvalues: &Eigenvalues<'_>, with_coarse: bool) -> Vec<Level> {
    let mut ratios = vec![0.0];
    ratios.extend(
        (0..FINE_COUNT)
            .rev()
            .map(|step| LARGEST_FINE / FINE_RATIO.powi(step)),
    );
    if with_coarse {
        ratios.extend((1..=COARSE_COUNT).map(|step| LARGEST_FINE * COARSE_RATIO.powi(step)));
    }

    ratios
        .into_iter()
        .map(|ratio| Level::new(ratio, eigenvalues))
        .collect()
}
