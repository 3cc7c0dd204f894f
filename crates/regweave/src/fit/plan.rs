//! The options, resolved for the method that they name.

use crate::limits::needs_dense_noise;
use crate::methods::{Amcr, Bayes, Blend, Estimator, Iht, Lasso, Mrce, NetworkAlone, Scggm};
use crate::options::{Folds, Hidden, Method, Options};
use crate::report::Parameters;

/// What a fit is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    /// W and the noise.
    Regression,
    /// The noise alone. X holds nothing but kept covariates, and may have no column.
    Network,
}

/// What the steps of a fit are to do. The settings of one method are inside its `estimator`.
pub(super) struct Plan<'a> {
    pub goal: Goal,
    pub method: Method,
    pub estimator: Box<dyn Estimator>,
    /// The budgets and penalties that the caller gave.
    pub given: Parameters,
    pub hidden: Hidden,
    /// Whether the method needs dense matrices over the responses, and so knows no hidden factors.
    pub needs_dense_noise: bool,
    pub normal_scores: bool,
    /// The number of refits for stability selection.
    pub refits: usize,
    pub folds: &'a Folds,
    pub seed: u64,
}

impl<'a> Plan<'a> {
    /// The options must have been [validated](Options::validate).
    pub fn resolve(options: &'a Options) -> Self {
        Self {
            goal: Goal::Regression,
            method: options.method,
            estimator: estimator(options),
            given: Parameters::given(options),
            hidden: options.hidden,
            needs_dense_noise: needs_dense_noise(options),
            normal_scores: options.normal_scores,
            refits: options.stability,
            folds: &options.folds,
            seed: options.seed,
        }
    }

    /// The same for a fit without predictors.
    pub fn of_network(options: &'a Options) -> Self {
        Self {
            goal: Goal::Network,
            estimator: Box::new(NetworkAlone),
            ..Self::resolve(options)
        }
    }
}

/// The only list of the methods' implementations.
fn estimator(options: &Options) -> Box<dyn Estimator> {
    match options.method {
        Method::Iht => Box::new(Iht::new(options)),
        Method::Lasso => Box::new(Lasso),
        Method::Mrce => Box::new(Mrce),
        Method::Scggm => Box::new(Scggm),
        Method::Amcr => Box::new(Amcr),
        Method::Bayes => Box::new(Bayes::new(options)),
        Method::Blend => Box::new(Blend::new(options)),
    }
}
