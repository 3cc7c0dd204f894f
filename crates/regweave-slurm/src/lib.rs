//! What `regweave map --slurm` and `cargo xtask run --slurm` share: their flags, the shards into which they divide
//! their work, and the submission of jobs. It is outside the compatibility promise.

mod flags;
mod shard;
mod submission;

pub use flags::Flags;
pub use shard::Shard;
pub use submission::{Job, JobId, Submission, TASK, quoted};
