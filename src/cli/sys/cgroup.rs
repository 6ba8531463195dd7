//! The memory limit of the process's control group, in either version of the interface.

use std::fs;
use std::path::Path;

pub fn group_memory_limit() -> Option<usize> {
    limit_in(&fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The lowest limit from the group up to the root. A container has its own group mounted as the root, so the
/// groups that the path names may not be there.
fn limit_in(membership: &str, root: &Path) -> Option<usize> {
    let of_line = |line: &str| {
        let [_, controllers, group] = Vec::from_iter(line.splitn(3, ':')).try_into().ok()?;
        let (mount, files) = match controllers {
            "" => (root.to_owned(), &["memory.max", "memory.high"][..]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &["memory.limit_in_bytes"][..])
            }
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let paths = groups
            .flat_map(|group| files.iter().map(|file| mount.join(group).join(file)).collect::<Vec<_>>());
        paths.filter_map(|path| fs::read_to_string(path).ok()?.trim().parse().ok()).min()
    };
    membership.lines().filter_map(of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_the_group_counts_in_both_versions() {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in [
            ("a/memory.max", "3000\n"),
            ("a/b/memory.max", "max\n"),
            ("c/memory.high", "500\n"),
            ("memory/memory.limit_in_bytes", "9000\n"),
            ("memory/job/memory.limit_in_bytes", "2000\n"),
        ] {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), text).unwrap();
        }
        for (membership, limit) in [
            ("0::/a/b\n", Some(3000)),
            ("0::/c\n", Some(500)),
            ("0::/\n", None),
            ("5:cpu:/a\n4:memory:/job\n0::/\n", Some(2000)),
            ("4:memory:/docker/unseen\n", Some(9000)),
        ] {
            assert_eq!(limit_in(membership, root.path()), limit, "{membership}");
        }
    }
}
