//! The estimators. Each has a folder with its solver and its tuner, and implements [`Estimator`].

mod bayes;
mod blend;
mod estimator;
mod iht;
mod lasso;
mod network;
mod penalized;
mod solution;

pub(crate) use bayes::Bayes;
pub(crate) use blend::Blend;
pub(crate) use estimator::{Estimator, Job, Purpose};
pub(crate) use iht::Iht;
pub(crate) use lasso::Lasso;
pub(crate) use network::{NetworkAlone, residual_estimate, residual_noise};
pub(crate) use penalized::{Amcr, Mrce, Scggm};
pub(crate) use solution::{
    Course, Extras, Lesson, Mixture, Solution, Structure, errors_or_residuals,
};
