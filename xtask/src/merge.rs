//! `cargo xtask merge`.

use anyhow::{Result, ensure};
use experiments::Shard;

use crate::workspace::{Folders, Selection, report_failures};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// The N of the runs' --shard I/N
    #[arg(long, value_name = "N")]
    shards: usize,
    #[command(flatten)]
    folders: Folders,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments {
        selection,
        shards,
        folders,
    } = arguments;

    let mut failures = 0;
    for (plan, path) in selection.plans()?.iter().zip(&selection.configs) {
        let records = Shard::merge(&folders.shards(), plan, *shards)?;
        folders.publish(selection, plan, path, &records)?;
        failures += report_failures(&records);
    }
    ensure!(
        failures == 0,
        "{failures} cells did not finish; their records say why"
    );
    Ok(())
}
