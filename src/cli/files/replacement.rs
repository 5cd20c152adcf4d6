//! A file that is written beside its target, and takes that name only when it is whole and on the disk.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::cli::signals::RemoveOnSignal;

/// Dropping it removes the unfinished file.
pub struct Replacement {
    temporary: TempPath,
    target: PathBuf,
    overwrite: bool,
    _on_signal: RemoveOnSignal,
}

impl Replacement {
    /// Starts a file for the absolute path `target`, where `old` may now be.
    pub fn create(target: PathBuf, old: Option<&Metadata>, overwrite: bool) -> io::Result<(File, Self)> {
        // Until it has the old file's owner and mode, nobody else may open it.
        let mode = if old.is_some() { 0o600 } else { 0o666 };
        let open = |path: &Path| {
            let on_signal = RemoveOnSignal::new(path);
            Ok((File::options().write(true).create_new(true).mode(mode).open(path)?, on_signal))
        };
        let created = tempfile::Builder::new().prefix(".ldpcfile-").make_in(folder_of(&target), open)?;
        let ((file, _on_signal), temporary) = created.into_parts();
        if let Some(old) = old {
            copy_owner_and_mode(old, &file);
        }
        Ok((file, Self { temporary, target, overwrite, _on_signal }))
    }

    /// Gives `file` its name. After a power cut, that name holds the old file or all of the new one.
    pub fn finish(self, file: &File) -> io::Result<()> {
        self.finish_with(file, sync)
    }

    fn finish_with(self, file: &File, mut sync: impl FnMut(&File) -> io::Result<()>) -> io::Result<()> {
        sync(file)?;
        if self.overwrite {
            self.temporary.persist(&self.target)?;
        } else {
            self.temporary.persist_noclobber(&self.target)?;
        }
        match File::open(folder_of(&self.target)) {
            Ok(folder) => sync(&folder),
            // A folder that may be written but not read cannot be synced.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
            Err(error) => Err(error),
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // Some file systems have no way to do it.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        result => result,
    }
}

/// Copies as much as is allowed: only root may give a file away, and some file systems have no modes.
fn copy_owner_and_mode(old: &Metadata, file: &File) {
    let mut mode = old.mode() & 0o777;
    if fchown(file, None, Some(old.gid())).is_err() {
        // Another group gets no more than everyone had.
        mode &= 0o707 | (mode & 0o007) << 3;
    }
    let _ = file.set_permissions(Permissions::from_mode(mode));
    let _ = fchown(file, Some(old.uid()), None);
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use super::*;

    /// A folder with the file `out`, and new contents that are about to replace it.
    fn started() -> (tempfile::TempDir, PathBuf, File, Replacement) {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out");
        fs::write(&target, "old").unwrap();
        let (mut file, replacement) = Replacement::create(target.clone(), None, true).unwrap();
        file.write_all(b"new").unwrap();
        (folder, target, file, replacement)
    }

    #[test]
    fn the_file_is_synced_before_the_rename_and_its_folder_after() {
        let (folder, target, file, replacement) = started();
        let mut synced = Vec::new();
        let note = |file: &File| {
            synced.push((file.metadata()?.ino(), fs::read_to_string(&target)?));
            sync(file)
        };
        replacement.finish_with(&file, note).unwrap();
        let inode = |path: &Path| fs::metadata(path).unwrap().ino();
        assert_eq!(synced, [(inode(&target), "old".into()), (inode(folder.path()), "new".into())]);
    }

    #[test]
    fn a_file_that_does_not_reach_the_disk_replaces_nothing() {
        let (folder, target, file, replacement) = started();
        let error = replacement.finish_with(&file, |_| Err(io::Error::from_raw_os_error(libc::EIO))).unwrap_err();
        assert_eq!(error.raw_os_error(), Some(libc::EIO));
        assert_eq!(fs::read_to_string(target).unwrap(), "old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
