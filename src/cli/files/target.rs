//! What an output's name leads to.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::{FromRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use crate::fault::Fault;

/// The most symbolic links that are followed in one path. It is Linux's own limit.
const MOST_LINKS: usize = 40;

/// The path, unless it stands for a standard stream.
pub fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| *path != Path::new("-"))
}

pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

pub enum Target {
    /// Something that the caller opened: standard output, or a name such as `/dev/stdout` or `/dev/fd/3`. Writing
    /// through the descriptor keeps its position, and appends if it was opened to.
    Descriptor(RawFd),
    /// An absolute path with no symbolic link in it. The file need not exist.
    Path(PathBuf),
}

impl Target {
    /// Follows symbolic links as the shell's `>` does, even to a file that is not there yet.
    pub fn of(path: Option<&Path>) -> io::Result<Self> {
        let Some(path) = named(path) else { return Ok(Self::Descriptor(libc::STDOUT_FILENO)) };
        let descriptors = fs::canonicalize("/dev/fd").ok();
        let mut path = std::path::absolute(path)?;
        for _ in 0..=MOST_LINKS {
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
                return fs::canonicalize(path).map(Self::Path);
            };
            // A name that ends in a slash is a folder's, and `file_name` hides that.
            if !path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()) {
                return fs::canonicalize(path).map(Self::Path);
            }
            let folder = fs::canonicalize(folder)?;
            if descriptors.as_ref() == Some(&folder)
                && let Some(number) = name.to_str().and_then(|name| name.parse().ok())
            {
                return Ok(Self::Descriptor(number));
            }
            let entry = folder.join(name);
            match fs::read_link(&entry) {
                Ok(link) => path = folder.join(link),
                Err(_) => return Ok(Self::Path(entry)),
            }
        }
        Err(io::Error::from_raw_os_error(libc::ELOOP))
    }

    fn metadata(&self) -> io::Result<Metadata> {
        match self {
            Self::Descriptor(number) => inherited(*number)?.metadata(),
            Self::Path(path) => fs::metadata(path),
        }
    }

    /// Whether writing to both would mix or lose data. A terminal or `/dev/null` can take any number of outputs.
    fn collides_with(&self, other: &Self) -> bool {
        match (self.metadata(), other.metadata(), self, other) {
            (Ok(ours), Ok(theirs), ..) => is_same_file(&ours, &theirs) && !ours.file_type().is_char_device(),
            (_, _, Self::Path(ours), Self::Path(theirs)) => ours == theirs,
            _ => false,
        }
    }
}

/// A copy of a descriptor that the caller opened for writing.
#[allow(unsafe_code)]
pub fn inherited(number: RawFd) -> io::Result<File> {
    // SAFETY: these calls take no pointer, and fail if the number is not open.
    let (flags, status) = unsafe { (libc::fcntl(number, libc::F_GETFD), libc::fcntl(number, libc::F_GETFL)) };
    // The files that this program opens itself are all marked to close on `exec`, and an inherited one cannot be.
    if flags == -1 || flags & libc::FD_CLOEXEC != 0 || status & libc::O_ACCMODE == libc::O_RDONLY {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    // SAFETY: as above.
    match unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the descriptor is new, so nothing else owns it.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}

/// Standard output with no buffer. Unlike `io::stdout`, it is an error if that is closed.
pub fn standard_output() -> anyhow::Result<File> {
    anyhow::Context::context(inherited(libc::STDOUT_FILENO), "cannot write standard output")
}

/// Refuses two outputs that are one file, under whatever names. `None` is standard output, and `both` names the two.
pub fn require_different(both: &str, first: Option<&Path>, second: Option<&Path>) -> Result<(), Fault> {
    // A name that leads nowhere is reported when it is opened.
    let collide = matches!((Target::of(first), Target::of(second)), (Ok(a), Ok(b)) if a.collides_with(&b));
    if collide || named(first) == named(second) {
        return Err(Fault::usage(format!("{both} need different files")));
    }
    Ok(())
}
