//! `regweave map` in stages and shards, by hand and on Slurm.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::desk::Desk;

const SCAN: &str = "map --x genotypes.bed --y genes.bed --covariates covariates.csv --max-p 0.2";
/// The windows are wide, so that those of neighbouring shards overlap.
const WINDOWS: &str =
    "map --x genotypes.bed --y genes.bed --covariates covariates.csv --max-p 0.2 --window 80kb";
/// With this limit on the size of files, the system kills a shard while it writes its associations.
const FATAL_LIMIT: &str = "ulimit -c 0; ulimit -f 4";

fn desk() -> Desk {
    let desk = Desk(tempfile::tempdir().unwrap());
    desk.succeeds("simulate --study --rows 120 --predictors 1000 --genes 40 --out .");
    cut_into_chromosomes(&desk, "genotypes.bim", 3);
    cut_into_chromosomes(&desk, "genes.bed", 2);
    desk
}

/// The simulated study has one chromosome. This makes three of it, whose names are in no order.
fn cut_into_chromosomes(desk: &Desk, name: &str, position_column: usize) {
    let mut text = String::new();
    for line in desk.text(name).lines() {
        let mut cells: Vec<&str> = line.split('\t').collect();
        cells[0] = match cells[position_column].parse::<u64>() {
            Ok(..350_000) => "9",
            Ok(..480_000) => "10",
            Ok(_) => "2",
            Err(_) => cells[0],
        };
        text += &(cells.join("\t") + "\n");
    }
    desk.write(name, text);
}

fn path(desk: &Desk, name: &str) -> PathBuf {
    desk.0.path().join(name)
}

/// The files that lie directly in a folder, hidden ones too.
fn files(desk: &Desk, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(path(desk, folder)).unwrap().flatten();
    entries
        .filter(|entry| entry.path().is_file())
        .map(|entry| {
            (
                entry.file_name().into_string().unwrap(),
                fs::read(entry.path()).unwrap(),
            )
        })
        .collect()
}

fn assert_same_results(desk: &Desk, folder: &str) {
    let expected = files(desk, "whole");
    let actual = files(desk, folder);
    assert!(expected["associations.tsv.gz"].len() > 1000);
    assert!(expected["loci.csv"].split(|&byte| byte == b'\n').count() > 3);

    assert!(actual.keys().eq(expected.keys()), "{:?}", actual.keys());
    for (name, bytes) in &expected {
        assert!(actual[name] == *bytes, "{folder}/{name}");
    }
}

fn run_stage(desk: &Desk, study: &str, stage: &str, count: usize) {
    for number in (1..=count).rev() {
        desk.succeeds(&format!("{study} --stage {stage} --shard {number}/{count}"));
    }
}

fn assert_shards_agree(study: &str, stages: &[&str], counts: &[usize]) {
    let desk = desk();
    desk.succeeds(&format!("{study} --out whole"));
    for &count in counts {
        let study = format!("{study} --out in-{count}");
        for stage in stages {
            run_stage(&desk, &study, stage, count);
        }
        desk.succeeds(&format!("{study} --stage merge --shards {count}"));
        assert_same_results(&desk, &format!("in-{count}"));
    }
}

fn litter(desk: &Desk) -> Vec<String> {
    let names = files(desk, "map/shards").into_keys();
    names.filter(|name| !name.ends_with(".bin")).collect()
}

/// It changes whenever a file is replaced.
fn inode(desk: &Desk, name: &str) -> u64 {
    path(desk, name).metadata().unwrap().ino()
}

#[test]
fn the_shards_of_a_scan_write_the_bytes_of_one_process() {
    assert_shards_agree(SCAN, &["test"], &[1, 2, 7]);
}

#[test]
fn the_shards_of_windows_write_the_bytes_of_one_process() {
    assert_shards_agree(WINDOWS, &["fit", "test"], &[1, 3, 8]);
}

#[test]
fn windows_may_have_more_shards_than_responses() {
    assert_shards_agree(WINDOWS, &["fit", "test"], &[43]);
}

#[test]
fn the_first_stage_is_optional_if_nothing_is_fitted() {
    let plain = format!("{WINDOWS} --no-prior --no-cleaning");
    assert_shards_agree(&plain, &["test"], &[4]);
    assert_shards_agree(&plain, &["fit", "test"], &[2]);
}

#[test]
fn a_killed_shard_is_run_again_and_a_finished_one_is_not() {
    let desk = desk();
    let study = format!("{SCAN} --out map");
    desk.succeeds(&format!("{SCAN} --out whole"));
    desk.succeeds(&format!("{study} --stage test --shard 1/2"));
    let finished = inode(&desk, "map/shards/test-1-of-2.bin");

    let merge = format!("{study} --stage merge --shards 2");
    let killing = |line: &str| format!("({FATAL_LIMIT}; \"$0\" {line});");
    let setup = killing(&format!("{study} --stage test --shard 2/2"));
    let (success, _, errors) = desk.run_after(&setup, &merge);
    assert!(
        !success && errors.contains("shard 2/2 of stage test has not finished"),
        "{errors}"
    );
    assert_eq!(litter(&desk).len(), 1);

    run_stage(&desk, &study, "test", 2);
    assert_eq!(inode(&desk, "map/shards/test-1-of-2.bin"), finished);
    assert_eq!(litter(&desk), [""; 0]);

    assert!(desk.run_after(&killing(&merge), &merge).0);
    assert_same_results(&desk, "map");
}

#[test]
fn a_damaged_shard_is_named_and_then_made_again() {
    let desk = desk();
    let study = format!("{SCAN} --out map");
    let name = "map/shards/test-1-of-1.bin";
    desk.succeeds(&format!("{study} --stage test"));
    let intact = fs::read(path(&desk, name)).unwrap();

    let last = intact.len() - 1;
    for offset in [0, 30, last / 2, last] {
        let mut altered = intact.clone();
        altered[offset] ^= 1;
        for bytes in [&altered, &intact[..offset]] {
            desk.write(name, bytes);
            desk.fails(
                &format!("{study} --stage merge"),
                "test-1-of-1.bin: is damaged or cut short",
            );
        }
    }

    assert!(
        desk.says(&format!("{study} --stage test"))
            .contains("made again")
    );
    assert!(fs::read(path(&desk, name)).unwrap() == intact);
}

#[test]
fn shards_of_other_settings_are_refused() {
    let desk = desk();
    let study = format!("{WINDOWS} --out map");
    run_stage(&desk, &study, "fit", 2);

    for (flags, difference) in [
        ("--seed 5", "--seed was 0 and is now 5"),
        (
            "--no-cleaning",
            "--no-cleaning was not given and is now given",
        ),
        ("--drop c:age", "--drop was not given and is now \"c:age\""),
    ] {
        for task in [
            "--stage fit --shard 1/2",
            "--stage test --shard 1/2",
            "--slurm --shards 2",
        ] {
            desk.fails(&format!("{study} {flags} {task}"), difference);
        }
    }
    desk.fails(
        &format!("{study} --stage test --shard 1/3"),
        "are of 2 shards",
    );

    let respelled = study.replace("80kb", "80000").replace("0.2", "2e-1");
    run_stage(
        &desk,
        &format!("{respelled} --seed 0 --threads 1"),
        "test",
        2,
    );
    let merge = format!("{study} --stage merge --shards 2");
    desk.fails(
        &format!("{merge} --fdr 0.1"),
        "--fdr was 0.05 and is now 0.1",
    );

    let [first, second] =
        [1, 2].map(|number| path(&desk, &format!("map/shards/test-{number}-of-2.bin")));
    fs::copy(first, second).unwrap();
    desk.fails(&merge, "holds the result of --stage test --shard 1/2");
}

#[test]
fn the_contents_of_the_inputs_count_and_their_paths_do_not() {
    let desk = desk();
    let merge = format!("{SCAN} --out map --stage merge");
    desk.succeeds(&format!("{SCAN} --out map --stage test"));

    for (name, flag) in [
        ("genotypes.bed", "--x"),
        ("genotypes.bim", "--x"),
        ("genotypes.fam", "--x"),
        ("genes.bed", "--y"),
        ("covariates.csv", "--covariates"),
    ] {
        let original = fs::read(path(&desk, name)).unwrap();
        let mut altered = original.clone();
        altered[original.len() - 2] ^= 1;
        desk.write(name, altered);
        desk.fails(&merge, &format!("the contents of {flag} have changed"));
        desk.write(name, &original);
        desk.write(&name.replace("genotypes", "moved"), &original);
    }
    desk.succeeds(&merge.replace("genotypes.bed", "moved.bim"));
}

#[test]
fn flags_that_do_not_belong_together_are_refused() {
    let desk = desk();
    for (flags, expected) in [
        ("--shard 1/2", "--stage"),
        ("--shards 2", "--slurm|--stage"),
        ("--mem 1G", "--slurm"),
        ("--stage test --mem 1G", "cannot be used with"),
        ("--stage test --slurm", "cannot be used with"),
        ("--shard 1/2 --slurm", "cannot be used with"),
        ("--stage test --shard 0/2", "from 1 to N"),
        ("--stage test --shards 2", "takes --shard I/N"),
        ("--stage merge --shard 1/2", "takes --shards N"),
        ("--stage merge --shards 3", "nor 2/3, 3/3"),
        ("--stage test --positions /dev/null", "not a regular file"),
    ] {
        desk.fails(&format!("{SCAN} --out map {flags}"), expected);
    }
    assert!(!path(&desk, "map").exists());
}

fn await_jobs() {
    let deadline = Instant::now() + Duration::from_secs(180);
    loop {
        let queue = Command::new("squeue").arg("--noheader").output().unwrap();
        assert!(
            queue.status.success() && Instant::now() < deadline,
            "{queue:?}"
        );
        if queue.stdout.is_empty() {
            return;
        }
        std::thread::sleep(Duration::from_millis(200));
    }
}

/// Returns the shell that puts a wrapper before sbatch, which has the second shard of the tests killed half way.
fn doom_a_shard(desk: &Desk) -> &'static str {
    let wrapper = format!(
        r#"#!/bin/sh
        for script; do :; done
        case $script in */test.sh)
            sed -i '1a if [ "$SLURM_ARRAY_TASK_ID" = 2 ]; then {FATAL_LIMIT}; fi' "$script"
        esac
        PATH=${{PATH#*:}} exec sbatch "$@""#
    );
    desk.write("sbatch", wrapper);
    fs::set_permissions(path(desk, "sbatch"), fs::Permissions::from_mode(0o755)).unwrap();
    "PATH=$PWD:$PATH;"
}

#[test]
#[ignore = "needs Slurm: run it under scripts/with-slurm"]
fn four_shards_on_slurm_write_the_bytes_of_one_process_even_after_a_kill() {
    let desk = desk();
    let study = format!("{WINDOWS} --missing-code -9 --drop c:age,y:gene1 --no-normal-scores");
    let submit = format!("{study} --slurm --shards 4 --partition local --time 5");
    desk.succeeds(&format!("{study} --out whole"));
    desk.fails(
        &format!("{study} --out map --slurm --partition absent"),
        "sbatch failed",
    );

    desk.succeeds(&format!("{submit} --out \"it's calm\""));
    assert!(
        desk.run_after(doom_a_shard(&desk), &format!("{submit} --out map"))
            .0
    );
    await_jobs();
    assert_same_results(&desk, "it's calm");
    assert!(files(&desk, "map").is_empty());
    assert_eq!(litter(&desk).len(), 1);

    let answer = desk.succeeds(&format!("{submit} --out map"));
    assert!(
        answer.starts_with("Submitted 1 of 4 shards of stage test"),
        "{answer}"
    );
    await_jobs();
    assert_same_results(&desk, "map");
    assert_eq!(litter(&desk), [""; 0]);
}
