//! The memory limit that Linux puts on this process's control group, as Slurm and containers do.

use std::fs::read_to_string;
use std::path::Path;

/// Where a version of control groups keeps its figures.
struct Version {
    mount: &'static str,
    /// Past the first of these limits a process is killed, and past any other it is nearly halted.
    limit_files: &'static [&'static str],
    usage_file: &'static str,
    /// The field of `memory.stat` for the cache of files.
    cache_field: &'static str,
    /// The field for shared memory and tmpfs, which count as cache but cannot be given back.
    shared_field: &'static str,
}

const VERSION_1: Version = Version {
    mount: "sys/fs/cgroup/memory",
    limit_files: &["memory.limit_in_bytes"],
    usage_file: "memory.usage_in_bytes",
    cache_field: "total_cache",
    shared_field: "total_shmem",
};

const VERSION_2: Version = Version {
    mount: "sys/fs/cgroup",
    limit_files: &["memory.max", "memory.high"],
    usage_file: "memory.current",
    cache_field: "file",
    shared_field: "shmem",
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
    let limits = version.limit_files.iter();
    let limit = limits
        .filter_map(|file| read_number(&folder.join(file)))
        .min()?;

    let statistics = folder.join("memory.stat");
    let cached = read_field(&statistics, version.cache_field).unwrap_or(0);
    let shared = read_field(&statistics, version.shared_field).unwrap_or(0);
    let reclaimable = cached.saturating_sub(shared);

    let used = read_number(&folder.join(version.usage_file)).unwrap_or(0);
    Some(limit.saturating_sub(used.saturating_sub(reclaimable)))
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

    /// The bytes left in a step of a job whose groups have these files, each after its path below `mount`.
    fn left_in_step(membership: &str, mount: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        crate::write_file(&root.path().join("proc/self/cgroup"), membership).unwrap();
        for (path, text) in files {
            crate::write_file(&root.path().join(mount).join(path), text).unwrap();
        }
        memory_left(root.path())
    }

    #[test]
    fn the_tightest_limit_above_the_process_counts_in_version_1() {
        let files = [
            ("memory.limit_in_bytes", "9223372036854771712"),
            ("other/memory.limit_in_bytes", "5"),
            ("slurm/memory.limit_in_bytes", "9000"),
            ("slurm/job/memory.limit_in_bytes", "1000"),
            ("slurm/job/memory.usage_in_bytes", "700\n"),
            (
                "slurm/job/memory.stat",
                "cache 9\ntotal_cache 300\ntotal_shmem 50\n",
            ),
        ];
        let membership = "5:cpu:/\n4:memory:/slurm/job/step\n";
        let left = left_in_step(membership, "sys/fs/cgroup/memory", &files);
        assert_eq!(left, Some(550));
    }

    fn left_in_version_2(high: &str, statistics: &str) -> Option<u64> {
        let files = [
            ("other/memory.max", "5"),
            ("slurm/memory.max", "9000"),
            ("slurm/job/memory.max", "1000"),
            ("slurm/job/memory.high", high),
            ("slurm/job/memory.current", "700\n"),
            ("slurm/job/memory.stat", statistics),
            ("slurm/job/step/memory.max", "max"),
        ];
        left_in_step("0::/slurm/job/step\n", "sys/fs/cgroup", &files)
    }

    #[test]
    fn the_tightest_limit_above_the_process_counts_in_version_2() {
        let statistics = "file_mapped 9\nfile 300\n";
        assert_eq!(left_in_version_2("max", statistics), Some(600));
        assert_eq!(left_in_version_2("800", statistics), Some(400));
    }

    #[test]
    fn shared_memory_is_not_free() {
        let statistics = "file 300\nshmem_thp 7\nshmem 250\n";
        assert_eq!(left_in_version_2("max", statistics), Some(350));
    }
}
