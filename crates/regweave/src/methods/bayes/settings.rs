//! The settings of one fit of the model.

/// Variances are shares of the response's variance.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub has_background: bool,
    /// Whether a response may learn from the others, through Ω and through shared backgrounds.
    pub is_joint: bool,
    /// The number of hidden factors in the noise.
    pub factors: usize,
    /// The most single effects of a response, if the caller set that.
    pub effects: Option<usize>,
    /// A fixed prior variance of the effects. Every effect is then taken to exist.
    pub effect_variance: Option<f64>,
    /// A fixed variance of the noise.
    pub noise_variance: Option<f64>,
}

impl Settings {
    /// Ridge regression, which is the background alone.
    pub const RIDGE: Self = Self {
        has_background: true,
        is_joint: true,
        factors: 0,
        effects: Some(0),
        effect_variance: None,
        noise_variance: None,
    };

    pub fn without_background(self) -> Self {
        Self {
            has_background: false,
            ..self
        }
    }

    /// Whether the effects are fixed in number and variance, as in plain SuSiE. The fit then has one
    /// start and takes the likelihood as it is.
    pub fn is_fixed(&self) -> bool {
        self.effect_variance.is_some()
    }
}
