//! `cargo xtask run`.

use std::path::Path;

use anyhow::{Result, ensure};
use experiments::{Plan, Record, Shard, missing_files};

use crate::slurm;
use crate::workspace::{Folders, Machine, Selection, report_failures};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    folders: Folders,
    /// Compute only this cell, afresh, and print its record
    #[arg(long, value_name = "ID", conflicts_with_all = ["shard", "slurm"])]
    cell: Option<String>,
    /// Compute only this part, for `merge` to collect
    #[arg(long, value_name = "I/N", conflicts_with = "slurm")]
    shard: Option<Shard>,
    /// Keep the stored records, and compute only the cells that are new or whose settings changed
    #[arg(long, conflicts_with_all = ["cell", "shard", "slurm"])]
    only_new: bool,
    #[command(flatten)]
    slurm: regweave_slurm::Flags,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let selection = &arguments.selection;
    let data_dir = &arguments.machine.data_dir;

    let mut ran = 0;
    let mut failures = 0;
    for (plan, path) in selection.plans()?.iter().zip(&selection.configs) {
        let name = plan.config.name();
        if let Some(missing) = missing_files(&plan.config, data_dir) {
            eprintln!("skipped {name}: it {missing}");
            continue;
        }
        if let Some(genotypes) = experiments::stand_ins(&plan.config, data_dir) {
            eprintln!(
                "{name}: {} is absent, so the genotypes are simulated",
                genotypes.display()
            );
        }

        let records = run_config(arguments, plan, path)?;
        ran += 1;
        failures += report_failures(&records);
    }

    ensure!(ran > 0, "no config had its data");
    ensure!(
        failures == 0,
        "{failures} cells did not finish; their records say why"
    );
    Ok(())
}

/// Does what the flags ask for one config, and returns the records that are at hand afterwards.
fn run_config(arguments: &Arguments, plan: &Plan, path: &Path) -> Result<Vec<Record>> {
    let Arguments {
        selection,
        machine,
        folders,
        slurm,
        ..
    } = arguments;

    if slurm.slurm {
        let threads = plan.config.threads();
        slurm::submit(slurm, path, threads, selection, machine, folders)?;
        Ok(Vec::new())
    } else if let Some(id) = &arguments.cell {
        run_cell(plan, id, machine)
    } else if let Some(shard) = arguments.shard {
        run_shard(plan, shard, machine, folders)
    } else {
        let records = run_whole(arguments, plan)?;
        folders.publish(selection, plan, path, &records)?;
        Ok(records)
    }
}

/// A record for every cell. With `--only-new`, the stored ones are kept where they still apply.
fn run_whole(arguments: &Arguments, plan: &Plan) -> Result<Vec<Record>> {
    let Arguments {
        selection,
        machine,
        folders,
        ..
    } = arguments;
    let kept = if arguments.only_new {
        experiments::reusable_records(plan, &folders.results(selection))?
    } else {
        vec![None; plan.cells.len()]
    };

    let pending: Vec<_> = plan
        .cells
        .iter()
        .zip(&kept)
        .filter(|(_, kept)| kept.is_none())
        .map(|(cell, _)| cell.clone())
        .collect();
    let runner = machine.runner(Some(folders.cache()));
    let mut fresh = runner.run(plan, &pending)?.into_iter();

    // The fresh records fill the gaps among the kept ones, in order.
    Ok(kept
        .into_iter()
        .filter_map(|kept| kept.or_else(|| fresh.next()))
        .collect())
}

fn run_shard(
    plan: &Plan,
    shard: Shard,
    machine: &Machine,
    folders: &Folders,
) -> Result<Vec<Record>> {
    let runner = machine.runner(Some(folders.cache()));
    if let Some(cores) = runner.jobs {
        eprintln!("running on {cores} cores");
    }

    let records = runner.run(plan, &shard.cells(plan))?;
    let path = shard.write(&folders.shards(), plan, &records)?;
    eprintln!("wrote {}", path.display());
    Ok(records)
}

fn run_cell(plan: &Plan, id: &str, machine: &Machine) -> Result<Vec<Record>> {
    let cells: Vec<_> = plan
        .cells
        .iter()
        .filter(|cell| cell.id() == id)
        .cloned()
        .collect();
    ensure!(
        !cells.is_empty(),
        "{} has no cell {id:?}; `cargo xtask list` prints its cells",
        plan.config.name()
    );

    let records = machine.runner(None).run(plan, &cells)?;
    print!("{}", Record::to_lines(&records));
    Ok(records)
}
