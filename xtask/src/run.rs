//! `cargo xtask run`.

use anyhow::{Result, ensure};
use experiments::{Plan, Shard, missing_files};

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
    slurm: slurm::Arguments,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments {
        selection,
        machine,
        folders,
        ..
    } = arguments;
    let (mut failures, mut ran) = (0, 0);
    for (plan, path) in selection.plans()?.iter().zip(&selection.configs) {
        if let Some(missing) = missing_files(&plan.config, &machine.data_dir) {
            eprintln!("skipped {}: it {missing}", plan.config.name());
            continue;
        }
        if let Some(path) = experiments::stand_ins(&plan.config, &machine.data_dir) {
            eprintln!(
                "{}: {} is absent, so the genotypes are simulated",
                plan.config.name(),
                path.display()
            );
        }
        ran += 1;
        let runner = machine.runner(Some(folders.cache()));
        if arguments.slurm.slurm {
            slurm::submit(
                &arguments.slurm,
                path,
                plan.config.threads(),
                selection,
                machine,
                folders,
            )?;
        } else if let Some(id) = &arguments.cell {
            failures += rerun(plan, id, machine)?;
        } else if let Some(shard) = arguments.shard {
            runner
                .jobs
                .inspect(|cores| eprintln!("running on {cores} cores"));
            let records = runner.run(plan, &shard.cells(plan))?;
            eprintln!(
                "wrote {}",
                shard.write(&folders.shards(), plan, &records)?.display()
            );
            failures += report_failures(&records);
        } else {
            let kept = if arguments.only_new {
                experiments::reusable_records(plan, &folders.results(selection))?
            } else {
                vec![None; plan.cells.len()]
            };
            let open = plan
                .cells
                .iter()
                .zip(&kept)
                .filter(|(_, kept)| kept.is_none());
            let mut fresh = runner
                .run(
                    plan,
                    &open.map(|(cell, _)| cell.clone()).collect::<Vec<_>>(),
                )?
                .into_iter();
            let records: Vec<_> = kept
                .into_iter()
                .filter_map(|kept| kept.or_else(|| fresh.next()))
                .collect();
            folders.publish(selection, plan, path, &records)?;
            failures += report_failures(&records);
        }
    }
    ensure!(ran > 0, "no config had its data");
    ensure!(
        failures == 0,
        "{failures} cells did not finish; their records say why"
    );
    Ok(())
}

fn rerun(plan: &Plan, id: &str, machine: &Machine) -> Result<usize> {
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
    print!("{}", experiments::Record::to_lines(&records));
    Ok(report_failures(&records))
}
