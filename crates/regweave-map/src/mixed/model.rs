//! What every way of solving the mixed model is given, and what it offers.

use faer::Mat;

use crate::responses::Response;

/// A response, with what is known of it before a model is fitted.
#[derive(Clone)]
pub(crate) struct Subject<'a> {
    pub response: &'a Response,
    /// Markers that are its covariates too.
    pub fixed: Vec<&'a [f32]>,
    /// Its fit with the whole kinship, if that has been made.
    pub earlier: Option<&'a Fit>,
}

/// A response's model without the markers that are to be tested.
#[derive(Clone)]
pub(crate) struct Fit {
    /// ρ.
    pub ratio: f64,
    /// Py.
    pub weighted: Vec<f64>,
    /// yᵀPy.
    pub square: f64,
    /// The observed rows, less one for each covariate.
    pub degrees: f64,
    /// The usual ratio of xᵀPx to xᵀx. Only an iterative model measures and uses it.
    pub damping: f64,
}

/// The fits of some subjects with one kinship. A subject is named by its index among them.
pub(crate) trait Model: Sync {
    fn fit(&self, subject: usize) -> &Fit;

    /// Px.
    fn weigh(&self, subject: usize, marker: &[f32]) -> Vec<f64>;

    /// xᵀPx, with a row for each column x of `markers` and a column for each of `subjects`. A last
    /// column is for the *null response*, which is a typical one that has no gaps.
    fn norms(&self, markers: &Mat<f32>, subjects: &[usize]) -> Mat<f32>;

    /// The same, but the subjects' gaps and own covariates may be taken to cost every marker alike.
    fn rough_norms(&self, markers: &Mat<f32>, subjects: &[usize]) -> Mat<f32> {
        self.norms(markers, subjects)
    }

    /// Py for null responses y, from columns of independent standard normal noise.
    fn null_responses(&self, noise: &Mat<f32>) -> Mat<f32>;
}
