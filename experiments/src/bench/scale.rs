//! The benchmark of the command itself: on the stocks, on thousands of responses, and on a large `.bed` file.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::Mat;
use regweave::{Options, TableOptions, Training};
use regweave_io::{ReadOptions, read_table};

use super::files::{read, stock_prices, write_arrays};
use super::targets::{Target, find, megabytes, ratio, seconds, speedup};
use super::timing::{best_of, status_of};
use super::{Measurement, Row, plink};

/// The cases.
pub const NAMES: [&str; 9] = [
    "stocks",
    "brem-200",
    "brem-2000",
    "brem-6216",
    "responses-20000",
    "bed",
    "pass",
    "npy",
    "tall",
];

/// The rows of the case `tall`, which has two predictors and one response.
const TALL: usize = 1_000_000;

/// The contestants that run the released command.
pub(super) const RELEASED: &str = "iht at commit 8d33036";
pub(super) const RELEASED_BAYES: &str = "bayes at commit 8d33036";
pub(super) const RELEASED_BLEND: &str = "blend at commit 8d33036";

/// The markers of the cases `bed` and `pass`.
const BED_MARKERS: usize = 500_000;
const PASS_MARKERS: usize = 50_000;
/// Of the cases of `brem`, only one with more genes than this runs `bayes` and the released command too.
const MAX_GENES_WITHOUT_BAYES: usize = 2000;

/// The runs of a contestant that is timed more than once.
const ROUNDS: usize = 3;
/// How often a running command's memory is read.
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// The contestants of a case, each with its measurement.
pub(super) type Measurements = Vec<(&'static str, Measurement)>;

/// Runs a command, and reads its peak memory as it goes.
pub(super) fn watch(command: &mut Command) -> Result<Measurement> {
    let start = Instant::now();
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;

    let mut memory = 0.0;
    while child.try_wait()?.is_none() {
        memory = status_of(&child.id().to_string(), "VmHWM").unwrap_or(memory);
        std::thread::sleep(POLL_INTERVAL);
    }

    ensure!(child.wait()?.success(), "{command:?} failed");
    Ok(Measurement {
        seconds: start.elapsed().as_secs_f64(),
        error: None,
        memory,
    })
}

fn fastest(runs: Vec<Measurement>) -> Measurement {
    runs.into_iter()
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        .expect("there is at least one round")
}

/// The best run of each of two contestants. They take turns, so that a busy moment on the machine does not
/// count against one of them.
fn in_turns(
    first: impl Fn() -> Result<Measurement>,
    second: impl Fn() -> Result<Measurement>,
) -> Result<[Measurement; 2]> {
    let mut of_first = Vec::new();
    let mut of_second = Vec::new();
    for _ in 0..ROUNDS {
        of_first.push(first()?);
        of_second.push(second()?);
    }
    Ok([fastest(of_first), fastest(of_second)])
}

/// `programs` are today's command and the released one.
pub(super) fn run(
    name: &str,
    programs: &[PathBuf; 2],
    data_dir: &Path,
    folder: &Path,
) -> Result<Measurements> {
    let [current, released] = programs;
    std::fs::create_dir_all(folder)?;

    match name {
        "stocks" => stocks(current, released, folder),
        "bed" => bed(current, released, folder),
        "responses-20000" => most_responses(current, folder),
        "pass" => pass(folder),
        "npy" => npy(current, folder),
        "tall" => tall(current, released, folder),
        _ => {
            let genes = name.trim_start_matches("brem-").parse()?;
            brem(programs, genes, data_dir, folder)
        }
    }
}

pub(super) fn fit_command(program: &Path, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(["fit", "--out"]).arg(folder.join("fit"));
    command
}

/// Times the command on `x` and the folder's `y.npy`.
pub(super) fn fit(program: &Path, method: &str, x: &Path, folder: &Path) -> Result<Measurement> {
    watch(&mut fit_command_on(program, method, x, folder))
}

pub(super) fn fit_command_on(program: &Path, method: &str, x: &Path, folder: &Path) -> Command {
    let mut command = fit_command(program, folder);
    command.args(["--method", method]);
    command.arg("--x").arg(x);
    command.arg("--y").arg(folder.join("y.npy"));
    command
}

fn stocks(current: &Path, released: &Path, folder: &Path) -> Result<Measurements> {
    let [now, before] = in_turns(
        || fit_stocks(current, folder),
        || fit_stocks(released, folder),
    )?;
    Ok(vec![("iht", now), (RELEASED, before)])
}

fn fit_stocks(program: &Path, folder: &Path) -> Result<Measurement> {
    let mut command = fit_command(program, folder);
    command.args(["--lags", "1", "--log-returns"]);
    command.arg("--y").arg(stock_prices());
    watch(&mut command)
}

fn bed(program: &Path, released: &Path, folder: &Path) -> Result<Measurements> {
    plink::write(folder, BED_MARKERS)?;

    let x = folder.join("x.bed");
    let iht = fit(program, "iht", &x, folder)?;
    let bayes = fit(program, "bayes", &x, folder)?;
    let before = fit(released, "bayes", &x, folder)?;
    Ok(vec![
        ("iht", iht),
        ("bayes", bayes),
        (RELEASED_BAYES, before),
    ])
}

/// The most responses that a fit accepts, on 500 rows and 5,000 predictors. A recipe holds Ω as a dense matrix, so
/// they are simulated in parts. Each part has the X of the first, and its own causes and hubs.
fn most_responses(program: &Path, folder: &Path) -> Result<Measurements> {
    const PART: usize = 500;

    let mut recipe = regweave_datagen::Recipe::new(500, 5000, PART);
    recipe.coefs_per_response = 5;
    let x = recipe.generate(0)?.x;

    let mut y = Mat::zeros(recipe.rows, regweave::MAX_RESPONSES);
    for (first, seed) in (0..y.ncols()).step_by(PART).zip(0..) {
        let mut part = recipe.generate(seed)?;
        for &(j, k, value) in &part.coefficients {
            let mut response = part.y.col_mut(k);
            response += (x.col(j) - part.x.col(j)) * value;
        }
        y.subcols_mut(first, PART).copy_from(&part.y);
    }
    write_arrays(folder, &[("x", x.as_ref()), ("y", y.as_ref())])?;

    Ok(vec![(
        "iht",
        fit(program, "iht", &folder.join("x.npy"), folder)?,
    )])
}

fn pass(folder: &Path) -> Result<Measurements> {
    plink::write(folder, PASS_MARKERS)?;

    let [genotypes, doubles] = in_turns(|| passes(folder, true), || passes(folder, false))?;
    Ok(vec![("genotypes", genotypes), ("doubles", doubles)])
}

/// Times a fit that is little but passes over X, with X read as genotypes or as doubles.
fn passes(folder: &Path, compact: bool) -> Result<Measurement> {
    let mut reading = ReadOptions::default();
    reading.compact = compact;
    let x = read_table(&folder.join("x.bed"), &reading)?;
    let y = read_table(&folder.join("y.npy"), &reading)?;
    let training = Training::new(x.into_frame(), y.into_frame(), &TableOptions::default())?;

    let mut options = Options::default();
    options.coefs = Some(plink::CAUSES);
    options.edges = Some(0);
    best_of(
        || Ok(training.fit(&options, |_| ControlFlow::Continue(()))?),
        |_| None,
    )
}

fn npy(program: &Path, folder: &Path) -> Result<Measurements> {
    let [library, reading] = library_and_reader(folder)?;

    let mut runs = Vec::new();
    for _ in 0..ROUNDS {
        runs.push(fit(program, "iht", &folder.join("x.npy"), folder)?);
    }
    Ok(vec![
        ("iht", fastest(runs)),
        ("library", library),
        ("reading", reading),
    ])
}

/// Writes the largest size of Table 1, with X in rows as NumPy has it, and times the library and the reader.
fn library_and_reader(folder: &Path) -> Result<[Measurement; 2]> {
    let problem = regweave_datagen::Recipe::new(2500, 10_000, 30).generate(1)?;
    let x = problem.x.as_ref();
    let y = problem.y.as_ref();
    write_arrays(
        folder,
        &[("x", x.transpose().to_owned().transpose()), ("y", y)],
    )?;

    let library = best_of(|| Ok(regweave::fit(x, y, &Options::default())?), |_| None)?;
    let reading = best_of(|| read(&folder.join("x.npy")), |_| None)?;
    Ok([library, reading])
}

fn tall(program: &Path, released: &Path, folder: &Path) -> Result<Measurements> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let x = Mat::from_fn(TALL, 2, |_, _| rng.sample::<f64, _>(StandardNormal));
    let y = Mat::from_fn(TALL, 1, |i, _| {
        x[(i, 0)] + rng.sample::<f64, _>(StandardNormal)
    });
    write_arrays(folder, &[("x", x.as_ref()), ("y", y.as_ref())])?;

    let iht = fit(program, "iht", &folder.join("x.npy"), folder)?;
    let before = fit(released, "iht", &folder.join("x.npy"), folder)?;
    Ok(vec![("iht", iht), (RELEASED, before)])
}

fn brem(
    programs: &[PathBuf; 2],
    genes: usize,
    data_dir: &Path,
    folder: &Path,
) -> Result<Measurements> {
    let [program, released] = programs;
    let all_genes = read(&data_dir.join("brem/y-all.csv.gz"))?;
    write_arrays(folder, &[("y", all_genes.matrix().subcols(0, genes))])?;

    let x = data_dir.join("brem/x.csv.gz");
    let mut measurements = vec![("iht", fit(program, "iht", &x, folder)?)];
    if genes > MAX_GENES_WITHOUT_BAYES {
        measurements.push((RELEASED, fit(released, "iht", &x, folder)?));
        measurements.push(("bayes", fit(program, "bayes", &x, folder)?));
        measurements.push((RELEASED_BAYES, fit(released, "bayes", &x, folder)?));
    }
    Ok(measurements)
}

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let mut targets = against_release(rows);
    targets.extend(time_targets(rows));
    targets.extend(memory_targets(rows));
    targets
}

fn against_release(rows: &[Row]) -> Vec<Target> {
    let least_speedups = [
        ("stocks", "iht", RELEASED, 1.0),
        ("brem-6216", "iht", RELEASED, 1.0),
        ("brem-6216", "bayes", RELEASED_BAYES, 1.0),
        ("bed", "bayes", RELEASED_BAYES, 2.5),
    ];
    let mut targets = Vec::new();
    for (case, method, released, bound) in least_speedups {
        let text = format!("{case}: {method}; times as fast as at commit 8d33036");
        targets.push(Target::at_least(
            bound,
            text,
            speedup(rows, case, &[released], method),
        ));
    }

    targets.push(Target::at_least(
        3.0,
        "tall: the memory at commit 8d33036 ÷ today's",
        ratio(
            megabytes(rows, "tall", RELEASED),
            megabytes(rows, "tall", "iht"),
        ),
    ));
    targets
}

fn time_targets(rows: &[Row]) -> Vec<Target> {
    let library_with_reading = seconds(rows, "npy", "library")
        .zip(seconds(rows, "npy", "reading"))
        .map(|(fit, read)| fit + read);

    vec![
        Target::at_most(
            15.0,
            "brem: time of 2,000 genes ÷ that of 200",
            ratio(
                seconds(rows, "brem-2000", "iht"),
                seconds(rows, "brem-200", "iht"),
            ),
        ),
        Target::at_most(
            1.0,
            "pass: time on genotypes ÷ that on doubles",
            ratio(
                seconds(rows, "pass", "genotypes"),
                seconds(rows, "pass", "doubles"),
            ),
        ),
        Target::at_most(
            1.3,
            "npy: the command's time ÷ the library's with reading",
            ratio(seconds(rows, "npy", "iht"), library_with_reading),
        ),
    ]
}

fn memory_targets(rows: &[Row]) -> Vec<Target> {
    let bounds = [
        ("brem-2000", "iht", 1000.0),
        ("brem-6216", "iht", 2000.0),
        ("brem-6216", "bayes", 2000.0),
        ("responses-20000", "iht", 2000.0),
        ("bed", "iht", 1000.0),
        ("bed", "bayes", 1000.0),
    ];
    let mut targets = Vec::new();
    for (case, method, bound) in bounds {
        let text = format!("{case}: {method}; MB in all");
        targets.push(Target::at_most(bound, text, megabytes(rows, case, method)));
    }

    let foreseen = regweave::memory_needed(TALL, 2, 1, &Options::default()).ok();
    let used = find(rows, "tall", "iht").map(|found| found.memory);
    targets.push(Target::at_most(
        1.0,
        "tall: memory ÷ what the memory check foresees",
        ratio(used, foreseen.map(|bytes| bytes as f64)),
    ));
    targets
}
