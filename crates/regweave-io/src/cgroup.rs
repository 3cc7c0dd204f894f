//! The memory limit that Linux puts on this process's control group, as Slurm and containers do.

use std::fs::read_to_string;
use std::path::Path;

/// Where a version of control groups keeps its figures.
struct Version {
    mount: &'static str,
    limit_file: &'static str,
    usage_file: &'static str,
    /// The field of `memory.stat` for cache that can be given back.
    cache_field: &'static str,
}

const VERSION_1: Version = Version {
    mount: "sys/fs/cgroup/memory",
    limit_file: "memory.limit_in_bytes",
    usage_file: "memory.usage_in_bytes",
    cache_field: "total_cache",
};

const VERSION_2: Version = Version {
    mount: "sys/fs/cgroup",
    limit_file: "memory.max",
    usage_file: "memory.current",
    cache_field: "file",
};

/// The bytes left under the tightest limit of the process's group and of the groups above it. `root` is `/`,
/// except in tests.
pub(crate) fn memory_left(root: &Path) -> Option<u64> {
    let memberships = read_to_string(root.join("proc/self/cgroup")).ok()?;
    memberships
        .lines()
        .filter_map(|line| left_in_hierarchy(root, line))
        .min()
}

/// The same for one line of `/proc/self/cgroup`, which has the form `number:controllers:group`.
fn left_in_hierarchy(root: &Path, line: &str) -> Option<u64> {
    let (_, rest) = line.split_once(':')?;
    let (controllers, group) = rest.split_once(':')?;
    let version = if controllers.is_empty() {
        &VERSION_2
    } else if controllers.split(',').any(|name| name == "memory") {
        &VERSION_1
    } else {
        return None;
    };

    let mount = root.join(version.mount);
    Path::new(group.trim_start_matches('/'))
        .ancestors()
        .filter_map(|group| left_in_group(&mount.join(group), version))
        .min()
}

/// The bytes left in one group, if it has a limit.
fn left_in_group(folder: &Path, version: &Version) -> Option<u64> {
    let limit = read_number(&folder.join(version.limit_file))?;
    let used = read_number(&folder.join(version.usage_file)).unwrap_or(0);
    let cached = read_field(&folder.join("memory.stat"), version.cache_field).unwrap_or(0);
    Some(limit.saturating_sub(used.saturating_sub(cached)))
}

fn read_number(path: &Path) -> Option<u64> {
    read_to_string(path).ok()?.trim().parse().ok()
}

/// The number on the line that starts with the word `field`.
fn read_field(path: &Path, field: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    text.lines()
        .find_map(|line| line.strip_prefix(field)?.strip_prefix(' ')?.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bytes left in a step of a job that may use 1000, and uses 700 of which 300 are cache.
    fn left_in_job(
        version: &Version,
        mount: &str,
        membership: &str,
        unlimited: &str,
    ) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        crate::write_file(&root.path().join("proc/self/cgroup"), membership).unwrap();
        let write = |group: &str, file: &str, text: &str| {
            crate::write_file(&root.path().join(mount).join(group).join(file), text).unwrap();
        };

        write("", version.limit_file, unlimited);
        write("slurm", version.limit_file, "9000");
        write("slurm/job_7", version.limit_file, "1000");
        write("slurm/job_7/step_0", version.limit_file, unlimited);
        write("other", version.limit_file, "5");

        let statistics = format!("file_mapped 9\n{} 300\n", version.cache_field);
        write("slurm/job_7", version.usage_file, "700\n");
        write("slurm/job_7", "memory.stat", &statistics);

        memory_left(root.path())
    }

    #[test]
    fn the_tightest_limit_above_the_process_counts_in_version_1() {
        let membership = "5:cpu:/\n4:memory:/slurm/job_7/step_0\n";
        let unlimited = "9223372036854771712";
        let left = left_in_job(&VERSION_1, "sys/fs/cgroup/memory", membership, unlimited);
        assert_eq!(left, Some(600));
    }

    #[test]
    fn the_tightest_limit_above_the_process_counts_in_version_2() {
        let membership = "0::/slurm/job_7/step_0\n";
        let left = left_in_job(&VERSION_2, "sys/fs/cgroup", membership, "max");
        assert_eq!(left, Some(600));
    }
}
