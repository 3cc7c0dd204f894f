//! The memory limit that Linux puts on this process's control group, as Slurm and containers do.

use std::fs::read_to_string;
use std::path::Path;

/// The files of a group's limit and use, and the field of `memory.stat` for cache that can be given back.
const VERSION_2: [&str; 3] = ["memory.max", "memory.current", "file"];
const VERSION_1: [&str; 3] = [
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    "total_cache",
];

fn left_in(folder: &Path, [limit, used, cache]: [&str; 3]) -> Option<u64> {
    let number = |name: &str| {
        read_to_string(folder.join(name))
            .ok()?
            .trim()
            .parse::<u64>()
            .ok()
    };
    let limit = number(limit)?;
    let statistics = read_to_string(folder.join("memory.stat")).unwrap_or_default();
    let cached = statistics
        .lines()
        .find_map(|line| line.strip_prefix(cache)?.strip_prefix(' ')?.parse().ok());
    Some(
        limit.saturating_sub(
            number(used)
                .unwrap_or(0)
                .saturating_sub(cached.unwrap_or(0)),
        ),
    )
}

/// The bytes left under the tightest limit of the process's group and of the groups above it. `root` is `/`,
/// except in tests.
pub(crate) fn memory_left(root: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let is_memory = controllers.split(',').any(|name| name == "memory");
        let (mount, files) = if controllers.is_empty() {
            ("sys/fs/cgroup", VERSION_2)
        } else {
            is_memory.then_some(("sys/fs/cgroup/memory", VERSION_1))?
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups
            .filter_map(|group| left_in(&root.join(mount).join(group), files))
            .min()
    };
    read_to_string(root.join("proc/self/cgroup"))
        .ok()?
        .lines()
        .filter_map(of_line)
        .min()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tightest_limit_above_the_process_counts_in_both_versions() {
        for (membership, mount, [limit, used, cache], none) in [
            (
                "0::/slurm/job_7/step_0\n",
                "sys/fs/cgroup",
                super::VERSION_2,
                "max",
            ),
            (
                "5:cpu:/\n4:memory:/slurm/job_7/step_0\n",
                "sys/fs/cgroup/memory",
                super::VERSION_1,
                "9223372036854771712",
            ),
        ] {
            let root = tempfile::tempdir().unwrap();
            let write = |name: String, text: &str| {
                crate::write_file(&root.path().join(name), text).unwrap()
            };
            write("proc/self/cgroup".into(), membership);
            for (group, bytes) in [
                ("", none),
                ("slurm", "9000"),
                ("slurm/job_7", "1000"),
                ("slurm/job_7/step_0", none),
                ("other", "5"),
            ] {
                write(format!("{mount}/{group}/{limit}"), bytes);
            }
            write(format!("{mount}/slurm/job_7/{used}"), "700\n");
            write(
                format!("{mount}/slurm/job_7/memory.stat"),
                &format!("file_mapped 9\n{cache} 300\n"),
            );
            assert_eq!(super::memory_left(root.path()), Some(600));
        }
    }
}
