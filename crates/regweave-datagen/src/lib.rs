//! Simulated problems Y = XW + E with a sparse W and a sparse precision matrix of E, and simulated genetic studies.
//!
//! ```
//! let problem = regweave_datagen::Recipe::new(100, 50, 4).generate(7)?;
//! assert_eq!(problem.coefficients.len(), 4 * 10);
//! # Ok::<(), regweave_datagen::Error>(())
//! ```

mod draw;
mod expression;
mod genome;
mod precision;
mod recipe;
mod study;

pub use draw::Problem;
pub use expression::{ExpressionRecipe, ExpressionStudy};
pub use genome::Genome;
pub use recipe::{Error, Graph, Recipe};
pub use study::{Study, StudyRecipe};
