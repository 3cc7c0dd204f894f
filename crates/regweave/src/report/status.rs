//! How a run ended.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How the final run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The optimality conditions hold to the tolerance.
    Converged,
    /// It took the number of steps that the caller or the tuning asked for.
    Stopped,
    /// It gave up before the optimality conditions held.
    IterationLimit,
    /// Fixed steps were too long. The model is the last sound iterate.
    Diverged,
}

impl Status {
    pub(crate) fn of(converged: bool) -> Self {
        if converged {
            Self::Converged
        } else {
            Self::IterationLimit
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::Stopped => "stopped at the chosen step",
            Self::IterationLimit => "reached the iteration limit",
            Self::Diverged => "diverged",
        })
    }
}
