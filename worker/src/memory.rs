//! How much memory this process may use.

use std::fs;
use std::path::Path;

/// The least of the machine's and of the limits on the process's control groups, where Linux tells them.
pub fn available_memory() -> usize {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> usize {
    let number =
        |path: &Path| fs::read_to_string(path).ok()?.split_whitespace().find_map(|word| word.parse::<usize>().ok());
    let mut limits = Vec::from_iter(number(&root.join("proc/meminfo")).map(|kib| kib << 10));
    for line in fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default().lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|own| own == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        // Slurm limits the job and its step, which are above the task's own group.
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        limits.extend(groups.filter_map(|group| number(&root.join(mount).join(group).join(file))));
    }
    limits.into_iter().min().unwrap_or(usize::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available(files: &[(&str, &str)]) -> usize {
        let root = tempfile::tempdir().unwrap();
        for (path, content) in [&[("proc/meminfo", "MemTotal: 1000 kB")], files].concat() {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), content).unwrap();
        }
        available_under(root.path())
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        assert_eq!(available(&[]), 1_024_000);
        let job = [("sys/fs/cgroup/job/memory.max", "5000"), ("sys/fs/cgroup/job/task/memory.max", "max")];
        assert_eq!(available(&[&job[..], &[("proc/self/cgroup", "0::/job/task\n")]].concat()), 5000);
        assert_eq!(available(&[&job[..], &[("proc/self/cgroup", "0::/other\n")]].concat()), 1_024_000);
        let old = ("proc/self/cgroup", "5:cpu:/a\n4:memory:/docker/unseen\n");
        assert_eq!(available(&[old, ("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000")]), 7000);
    }
}
