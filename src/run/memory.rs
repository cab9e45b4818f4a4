//! Chooses the memory limit for a run whose options set none.

use std::fs;
use std::path::{Path, PathBuf};

/// The largest default memory limit, in bytes. The default is half of the computer's memory or of the control
/// group's limit, whichever is less, up to this cap.
const MAX_DEFAULT: u64 = 4 << 30;

pub fn default_limit() -> u64 {
    let installed = sysinfo::System::new().ok().map(|mut system| {
        system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
        system.total_memory()
    });
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        installed.filter(|bytes| *bytes > 0),
        control_group_limit(&groups, Path::new("/sys/fs/cgroup")),
    ];
    limits
        .into_iter()
        .flatten()
        .map(|bytes| bytes / 2)
        .fold(MAX_DEFAULT, u64::min)
}

/// Returns the smallest memory limit of the Linux control groups listed in `groups`, the text of
/// `/proc/self/cgroup`, and of their ancestors. Slurm, systemd and containers set their limits this way.
/// `memory.high` counts as a limit too: a process that exceeds it is not killed, but becomes extremely slow.
fn control_group_limit(groups: &str, root: &Path) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, files) = match controllers {
            "" => (root.to_owned(), &["memory.max", "memory.high"][..]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &["memory.limit_in_bytes"][..])
            }
            _ => return None,
        };
        let read = |path: PathBuf| fs::read_to_string(path).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .map(|group| mount.join(group))
            .flat_map(|folder| files.iter().map(move |file| folder.join(file)))
            .filter_map(read)
            .min()
    };
    groups.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_the_least_on_the_way_to_the_root() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/job/memory.max", "2000\n"),
            ("slurm/memory.max", "9000\n"),
            ("unit/memory.max", "8000\n"),
            ("unit/memory.high", "4000\n"),
            ("other/memory.max", "5\n"),
            ("memory/job/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        let limit = |groups: &str| control_group_limit(groups, root.path());
        assert_eq!(limit("0::/slurm/job/step\n"), Some(2000));
        assert_eq!(limit("5:cpu:/other\n4:memory:/job\n"), Some(3000));
        assert_eq!(limit("0::/unit\n"), Some(4000));
        assert_eq!(limit("0::/\n"), None);
    }
}
