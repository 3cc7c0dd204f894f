//! The benchmark of the command itself: on the stocks, on thousands of responses, and on a large `.bed` file.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::Mat;
use regweave::{Options, TableOptions, Training};
use regweave_io::{ReadOptions, Staging, read_table, write_file};

use super::cases::write_npy;
use super::targets::{Target, find};
use super::timing::{best_of, status_of};
use super::{Measurement, Row};

/// The cases.
pub const NAMES: [&str; 8] = [
    "stocks",
    "brem-200",
    "brem-2000",
    "brem-6216",
    "bed",
    "pass",
    "npy",
    "tall",
];

/// The rows of the case `tall`, which has two predictors and one response.
const TALL: usize = 1_000_000;

/// The contestant that runs the command of the first release.
pub(super) const RELEASED: &str = "iht at commit 991a151";

/// Runs a command, and reads its peak memory as it goes.
pub(super) fn watch(command: &mut Command) -> Result<Measurement> {
    let (start, mut memory) = (Instant::now(), 0.0);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    while child.try_wait()?.is_none() {
        memory = status_of(&child.id().to_string(), "VmHWM").unwrap_or(memory);
        std::thread::sleep(Duration::from_millis(5));
    }
    ensure!(child.wait()?.success(), "{command:?} failed");
    Ok(Measurement {
        seconds: start.elapsed().as_secs_f64(),
        error: None,
        memory,
    })
}

fn by_time(a: &Measurement, b: &Measurement) -> std::cmp::Ordering {
    a.seconds.total_cmp(&b.seconds)
}

/// The best of three runs of each of two contestants. They take turns, so that a busy moment on the machine does not
/// count against one of them.
fn in_turns(
    names: [&'static str; 2],
    measure: impl Fn(usize) -> Result<Measurement>,
) -> Result<Vec<(&'static str, Measurement)>> {
    let rounds: Vec<[Measurement; 2]> = (0..3)
        .map(|_| Ok([measure(0)?, measure(1)?]))
        .collect::<Result<_>>()?;
    let best = |(at, name): (usize, _)| {
        Some((name, rounds.iter().map(|round| round[at]).min_by(by_time)?))
    };
    Ok(names.into_iter().enumerate().filter_map(best).collect())
}

fn write_array(path: &Path, matrix: regweave::faer::MatRef<'_, f64>) -> Result<()> {
    let mut staging = Staging::default();
    staging.add(path, |out| write_npy(out, matrix))?;
    Ok(staging.commit()?)
}

/// Writes 2,000 samples of independent markers, and 20 responses that each have three causes.
fn write_plink(folder: &Path, markers: usize) -> Result<()> {
    const ROWS: usize = 2000;
    let (mut rng, mut bed) = (
        ChaCha8Rng::seed_from_u64(0),
        vec![0; 3 + markers * ROWS / 4],
    );
    rng.fill_bytes(&mut bed);
    // The code 01 would be a missing genotype, and becomes 10, a heterozygote.
    bed.iter_mut()
        .for_each(|byte| *byte += *byte & !(*byte >> 1) & 0x55);
    bed[..3].copy_from_slice(&[0x6c, 0x1b, 1]);
    let causes: Vec<usize> = (0..60).map(|_| rng.random_range(0..markers)).collect();
    let count = |i: usize, j: usize| {
        [2.0, 0.0, 1.0, 0.0][usize::from(bed[3 + j * ROWS / 4 + i / 4] >> (2 * (i % 4)) & 3)]
    };
    let y = Mat::from_fn(ROWS, 20, |i, k| {
        causes[3 * k..][..3]
            .iter()
            .map(|&j| 0.3 * count(i, j))
            .sum::<f64>()
            + rng.sample::<f64, _>(StandardNormal)
    });
    write_array(&folder.join("y.npy"), y.as_ref())?;
    write_file(
        &folder.join("x.bim"),
        (0..markers)
            .map(|j| {
                format!(
                    "{} rs{j} 0 {} A G\n",
                    1 + 20 * j / markers,
                    1000 * (j % (markers / 20))
                )
            })
            .collect::<String>(),
    )?;
    write_file(
        &folder.join("x.fam"),
        (0..ROWS)
            .map(|i| format!("0 s{i} 0 0 1 -9\n"))
            .collect::<String>(),
    )?;
    Ok(write_file(&folder.join("x.bed"), bed)?)
}

/// Times a fit that is little but passes over X, with X read as genotypes or as doubles.
fn passes(folder: &Path, compact: bool) -> Result<Measurement> {
    let (mut reading, mut options) = (ReadOptions::default(), Options::default());
    (reading.compact, options.coefs, options.edges) = (compact, Some(60), Some(0));
    let [x, y] = ["x.bed", "y.npy"].map(|name| read_table(&folder.join(name), &reading));
    let training = Training::new(x?.into_frame(), y?.into_frame(), &TableOptions::default())?;
    best_of(
        || Ok(training.fit(&options, |_| ControlFlow::Continue(()))?),
        |_| None,
    )
}

/// Writes the largest size of Table 1, with X in rows as NumPy has it, and times the library and the reader.
fn library_and_reader(folder: &Path) -> Result<Vec<(&'static str, Measurement)>> {
    let problem = regweave_datagen::Recipe::new(2500, 10_000, 30).generate(1)?;
    let mut staging = Staging::default();
    staging.add(&folder.join("x.npy"), |out| {
        write_npy(out, problem.x.transpose().to_owned().transpose())
    })?;
    staging.commit()?;
    write_array(&folder.join("y.npy"), problem.y.as_ref())?;
    let fit = || {
        Ok(regweave::fit(
            problem.x.as_ref(),
            problem.y.as_ref(),
            &Options::default(),
        )?)
    };
    let read = || Ok(read_table(&folder.join("x.npy"), &ReadOptions::default())?);
    Ok(vec![
        ("library", best_of(fit, |_| None)?),
        ("reading", best_of(read, |_| None)?),
    ])
}

/// `programs` are today's command and that of the first release.
pub(super) fn run(
    name: &str,
    programs: &[PathBuf; 2],
    data_dir: &Path,
    folder: &Path,
) -> Result<Vec<(&'static str, Measurement)>> {
    let fit = |program: usize, files: &[(&str, PathBuf)], flags: &[&str]| {
        let mut command = Command::new(&programs[program]);
        command
            .args(["fit", "--out"])
            .arg(folder.join("fit"))
            .args(flags);
        files
            .iter()
            .for_each(|(flag, path)| _ = command.arg(flag).arg(path));
        watch(&mut command)
    };
    let both = |x: PathBuf, methods: &[&'static str]| -> Result<Vec<_>> {
        let files = [("--x", x), ("--y", folder.join("y.npy"))];
        methods
            .iter()
            .map(|&method| Ok((method, fit(0, &files, &["--method", method])?)))
            .collect()
    };
    std::fs::create_dir_all(folder)?;
    match name {
        "stocks" => {
            let files = [(
                "--y",
                Path::new(env!("CARGO_MANIFEST_DIR")).join("data/sp500-prices.csv.gz"),
            )];
            in_turns(["iht", RELEASED], |program| {
                fit(program, &files, &["--lags", "1", "--log-returns"])
            })
        }
        "bed" => write_plink(folder, 500_000)
            .and_then(|()| both(folder.join("x.bed"), &["iht", "bayes"])),
        "pass" => {
            write_plink(folder, 50_000)?;
            in_turns(["genotypes", "doubles"], |at| passes(folder, at == 0))
        }
        "npy" => {
            let others = library_and_reader(folder)?;
            let runs = both(folder.join("x.npy"), &["iht"; 3])?.into_iter();
            Ok(runs
                .min_by(|a, b| by_time(&a.1, &b.1))
                .into_iter()
                .chain(others)
                .collect())
        }
        "tall" => {
            let mut rng = ChaCha8Rng::seed_from_u64(0);
            let x = Mat::from_fn(TALL, 2, |_, _| rng.sample::<f64, _>(StandardNormal));
            let y = Mat::from_fn(TALL, 1, |i, _| {
                x[(i, 0)] + rng.sample::<f64, _>(StandardNormal)
            });
            write_array(&folder.join("x.npy"), x.as_ref())?;
            write_array(&folder.join("y.npy"), y.as_ref())?;
            both(folder.join("x.npy"), &["iht"])
        }
        _ => {
            let (count, all) = (
                name.trim_start_matches("brem-").parse()?,
                read_table(&data_dir.join("brem/y-all.csv.gz"), &ReadOptions::default())?,
            );
            write_array(&folder.join("y.npy"), all.matrix().subcols(0, count))?;
            both(
                data_dir.join("brem/x.csv.gz"),
                &["iht", "bayes"][..1 + usize::from(count > 2000)],
            )
        }
    }
}

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let seconds = |case: &str, contestant: &str| Some(find(rows, case, contestant)?.seconds);
    let ratio = |above: Option<f64>, below: Option<f64>| Some(above? / below?);
    let at_most = |text: &str, value, bound| Target {
        text: text.into(),
        value,
        bound,
        is_floor: false,
    };
    let memory = |(case, method, bound): (&str, &str, f64)| {
        at_most(
            &format!("{case}: {method}; MB in all"),
            find(rows, case, method).map(|found| found.memory / 1e6),
            bound,
        )
    };
    let in_parts = seconds("npy", "library")
        .zip(seconds("npy", "reading"))
        .map(|(fit, read)| fit + read);
    let times = [
        at_most(
            "stocks: time ÷ that of commit 991a151",
            ratio(seconds("stocks", "iht"), seconds("stocks", RELEASED)),
            0.25,
        ),
        at_most(
            "brem: time of 2,000 genes ÷ that of 200",
            ratio(seconds("brem-2000", "iht"), seconds("brem-200", "iht")),
            15.0,
        ),
        at_most(
            "pass: time on genotypes ÷ that on doubles",
            ratio(seconds("pass", "genotypes"), seconds("pass", "doubles")),
            1.0,
        ),
        at_most(
            "npy: the command's time ÷ the library's with reading",
            ratio(seconds("npy", "iht"), in_parts),
            1.3,
        ),
    ];
    let sizes = [
        ("brem-2000", "iht", 1000.0),
        ("brem-6216", "iht", 2000.0),
        ("brem-6216", "bayes", 2000.0),
        ("bed", "iht", 1000.0),
        ("bed", "bayes", 1000.0),
    ];
    let foreseen = regweave::memory_needed(TALL, 2, 1, &Options::default())
        .ok()
        .map(|bytes| bytes as f64);
    let used = find(rows, "tall", "iht").map(|found| found.memory);
    let foresight = at_most(
        "tall: memory ÷ what the memory check foresees",
        ratio(used, foreseen),
        1.0,
    );
    times
        .into_iter()
        .chain(sizes.map(memory))
        .chain([foresight])
        .collect()
}
