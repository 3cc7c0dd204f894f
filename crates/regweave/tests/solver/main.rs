//! The solvers against answers that they had no part in. One binary, so that it links once.

mod algorithm1;
mod common;
mod hard_data;
mod invariance;
mod optimality;
mod reference;
mod requests;
mod tuning;
