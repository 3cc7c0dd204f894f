//! What Slurm has given this job. Unless the cluster confines its jobs, nothing but their variables shows that.

/// Slurm's megabyte.
const MEBIBYTE: u64 = 1 << 20;

/// The value of a variable, if it is set to a positive number.
type Lookup<'a> = &'a dyn Fn(&str) -> Option<u64>;

fn in_environment(name: &str) -> Option<u64> {
    let number = std::env::var(name).ok()?.parse().ok();
    number.filter(|&number| number > 0)
}

/// The cores that Slurm has given this job.
pub fn allotted_cores() -> Option<usize> {
    let usable = std::thread::available_parallelism().map_or(u64::MAX, |count| count.get() as u64);
    cores(&in_environment, usable)?.try_into().ok()
}

/// The tasks of a job share its cores on the node, so a task that is bound to its `usable` ones has only those.
fn cores(variable: Lookup<'_>, usable: u64) -> Option<u64> {
    variable("SLURM_CPUS_PER_TASK").or_else(|| Some(variable("SLURM_CPUS_ON_NODE")?.min(usable)))
}

/// The bytes that Slurm has given this job on this node.
pub(crate) fn allotted_memory() -> Option<u64> {
    memory(&in_environment)
}

fn memory(variable: Lookup<'_>) -> Option<u64> {
    let mebibytes = variable("SLURM_MEM_PER_NODE").or_else(|| {
        let per_core = variable("SLURM_MEM_PER_CPU")?;
        Some(per_core.saturating_mul(variable("SLURM_CPUS_ON_NODE")?))
    })?;
    Some(mebibytes.saturating_mul(MEBIBYTE))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn job(variables: &[(&str, u64)]) -> impl Fn(&str) -> Option<u64> {
        move |name| {
            let (_, value) = variables.iter().find(|(own, _)| *own == name)?;
            Some(*value)
        }
    }

    #[test]
    fn a_task_has_its_own_cores_or_else_those_of_the_job() {
        let both = [("SLURM_CPUS_ON_NODE", 8), ("SLURM_CPUS_PER_TASK", 2)];
        assert_eq!(cores(&job(&both), 64), Some(2));
        assert_eq!(cores(&job(&both[..1]), 64), Some(8));
        assert_eq!(cores(&job(&both[..1]), 4), Some(4));
        assert_eq!(cores(&job(&[]), 64), None);
    }

    #[test]
    fn memory_is_given_by_the_node_or_by_the_core() {
        let by_core = [("SLURM_CPUS_ON_NODE", 4), ("SLURM_MEM_PER_CPU", 512)];
        assert_eq!(memory(&job(&by_core)), Some(2 << 30));
        assert_eq!(memory(&job(&[("SLURM_MEM_PER_NODE", 1024)])), Some(1 << 30));
        assert_eq!(memory(&job(&by_core[..1])), None);
    }
}
