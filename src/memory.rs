//! How much memory this process may still take, as far as the system tells.

use std::fs::read_to_string;
use std::path::Path;

use fedmon_devs::ExploreOptions;

const STACK_BYTES: usize = 256 << 20;

/// The address space that a thread takes beside what it stores: its stack, and an arena of the allocator.
const THREAD_ADDRESS_SPACE: u64 = 128 << 20;

/// Gives a search that has no limit on memory three quarters of what is free: on the machine, in the process's control
/// groups, and under its resource limits. Under the last it may get fewer threads too.
pub fn fit_in_memory(options: &mut ExploreOptions) {
    let mut address_space = free_address_space();
    if let Some(free) = &mut address_space {
        options.threads = options.threads.min((*free / 2 / THREAD_ADDRESS_SPACE) as usize).max(1);
        *free -= (options.threads as u64 * THREAD_ADDRESS_SPACE).min(*free / 2);
    }
    let machine = read_to_string("/proc/meminfo").ok().and_then(|text| number_after(&text, "MemAvailable:"));
    let groups =
        read_to_string("/proc/self/cgroup").ok().and_then(|text| free_in_groups(&text, Path::new("/sys/fs/cgroup")));
    let free = [machine.map(|kilobytes| kilobytes << 10), groups, address_space].into_iter().flatten().min();
    options.max_memory = options.max_memory.or(free.map(|free| free / 4 * 3));
}

/// For each of so many threads that judge, since formulas and automata are walked by recursion. Only the pages that
/// are used take memory, but all of a stack counts against `ulimit -v`.
pub fn stack_bytes(threads: usize) -> usize {
    free_address_space().map_or(STACK_BYTES, |free| STACK_BYTES.min(free as usize / 8 / threads.max(1)))
}

/// What `ulimit -v` and `ulimit -d` leave. `None` if there is no such limit.
fn free_address_space() -> Option<u64> {
    let (limits, status) = (read_to_string("/proc/self/limits").ok()?, read_to_string("/proc/self/status").ok()?);
    let free = |(limit, used)| Some(number_after(&limits, limit)?.saturating_sub(number_after(&status, used)? << 10));
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(free).min()
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
}

/// The least room in the process's groups and in those above them, under either version of cgroups.
/// `membership` is the text of /proc/self/cgroup.
fn free_in_groups(membership: &str, mount: &Path) -> Option<u64> {
    let mut rooms = Vec::new();
    for line in membership.lines() {
        let (root, path, [limit, usage, cache]) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => (mount.to_owned(), path, ["memory.max", "memory.current", "inactive_file "]),
            [_, "memory", path] => {
                (mount.join("memory"), path, ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file "])
            }
            _ => continue,
        };
        for group in Path::new(path.trim_start_matches('/')).ancestors() {
            let read = |file, label| number_after(&read_to_string(root.join(group).join(file)).ok()?, label);
            // The kernel gives cached files up before it refuses memory.
            let used = read(usage, "").unwrap_or(0).saturating_sub(read("memory.stat", cache).unwrap_or(0));
            rooms.extend(read(limit, "").map(|limit| limit.saturating_sub(used)));
        }
    }
    rooms.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_counts_less_what_it_uses() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("jobs/memory.max", "1000\n"),
            ("jobs/memory.current", "700\n"),
            ("jobs/memory.stat", "anon 500\ninactive_file 200\n"),
            ("jobs/mine/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "300\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(free_in_groups("0::/jobs/mine\n", mount.path()), Some(500));
        assert_eq!(free_in_groups("5:cpu:/x\n4:memory:/docker/abc\n", mount.path()), Some(300));
        assert_eq!(free_in_groups("0::/\n", mount.path()), None);
    }
}
