//! Clears away the shared-memory ports that Fast DDS was making when its process was killed.
//!
//! Any program that later opens such a port waits for ever for it to be finished.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

/// Boost.Interprocess puts this in a segment's first word once the segment is ready.
const INITIALISED: u32 = 2;
/// No living process takes this long to make a port.
const MAKING_TIME: Duration = Duration::from_secs(10);

/// Another user's ports cannot be removed, and are left.
pub fn remove_half_made_ports(folder: &Path) {
    for path in folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
        if is_half_made_port(&path).unwrap_or(false) {
            drop(std::fs::remove_file(path));
        }
    }
}

fn is_half_made_port(path: &Path) -> Option<bool> {
    path.file_name()?.to_str()?.strip_prefix("fastrtps_port")?.parse::<u32>().ok()?;
    let metadata = path.symlink_metadata().ok().filter(|metadata| metadata.is_file())?;
    let mut state = [0; 4];
    if metadata.len() > 0 {
        File::open(path).ok()?.read_exact(&mut state).ok()?;
    }
    let age = metadata.modified().ok()?.elapsed().ok()?;
    Some(u32::from_ne_bytes(state) < INITIALISED && age > MAKING_TIME)
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn only_an_old_unfinished_port_is_removed() {
        let folder = std::env::temp_dir().join(format!("mendcell-ports-{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        let cases = [
            ("fastrtps_port7000", 0, 60, false),
            ("fastrtps_port7001", 1, 60, false),
            ("fastrtps_port7002", INITIALISED, 60, true),
            ("fastrtps_port7003", 1, 0, true),
            ("fastrtps_port7000_el", 0, 60, true),
        ];
        for (name, state, age_s, _) in cases {
            std::fs::write(folder.join(name), u32::to_ne_bytes(state)).unwrap();
            let made = SystemTime::now() - Duration::from_secs(age_s);
            File::open(folder.join(name)).unwrap().set_modified(made).unwrap();
        }
        remove_half_made_ports(&folder);
        for (name, _, _, is_kept) in cases {
            assert_eq!(folder.join(name).exists(), is_kept, "{name}");
        }
        std::fs::remove_dir_all(folder).unwrap();
    }
}
