//! The solvers against answers that they had no part in. One binary, so that it links once.

mod algorithm1;
mod bayes;
mod common;
mod conditional;
mod covariates;
mod findings;
mod hard_data;
mod intervals;
mod invariance;
mod many_responses;
mod missing;
mod networks;
mod optimality;
mod reference;
mod requests;
mod robust;
mod scale;
mod series;
mod stability;
mod tables;
mod tuning;
