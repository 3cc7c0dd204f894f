//! A mapping in stages and shards, which pass their results on in files.

mod file;
mod fingerprint;
mod flags;
mod folder;
mod replay;
mod slurm;

pub use flags::StudyFlags;
pub use folder::ShardFolder;
pub use replay::replay;
pub use slurm::submit;
