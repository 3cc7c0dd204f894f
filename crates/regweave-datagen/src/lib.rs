//! Simulated problems Y = XW + E with a sparse W and a sparse precision matrix of E.
//!
//! ```
//! let problem = regweave_datagen::Recipe::new(100, 50, 4).generate(7)?;
//! assert_eq!(problem.coefficients.len(), 4 * 10);
//! # Ok::<(), regweave_datagen::Error>(())
//! ```

mod draw;
mod precision;
mod recipe;

pub use draw::Problem;
pub use recipe::{Error, Graph, Recipe};
