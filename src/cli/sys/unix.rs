//! Signals, limits and file attributes on Unix.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use xattr::FileExt;

use super::{Access, ending, signals};

/// Whether the shell has put file names in the place of `*` and `?`.
pub const SHELL_EXPANDS_WILDCARDS: bool = true;
/// Whether a rename can take the name of a file that is open.
pub const REPLACES_OPEN_FILES: bool = true;

pub fn prepare_process() {
    // SAFETY: these set dispositions only, before any other thread exists.
    unsafe {
        // tar accepts death by SIGPIPE from its compressor, but not an error exit.
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        // A file size limit then shows as a failed write, with a message.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    signals::handle(libc::SIGBUS, ending::on_signal);
    // Process 1 of a container gets only the signals that it handles.
    if std::process::id() == 1 {
        ending::handle_all();
    }
    // glibc would reserve 64 MiB of address space for each thread.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if address_limit().is_some() {
        // SAFETY: this sets a parameter of malloc, before any other thread exists.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// The lowest limit on the process's memory.
pub fn memory_limit() -> Option<usize> {
    address_limit().into_iter().chain(super::group_memory_limit()).min()
}

/// The lower of `ulimit -v` and `ulimit -d`.
fn address_limit() -> Option<usize> {
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to a live rlimit.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit).min()
}

/// One look at a file: what it is, and which one.
pub type Status = Metadata;

pub fn status(file: &File) -> io::Result<Status> {
    file.metadata()
}

/// Of the file that `path` leads to.
pub fn status_at(path: &Path) -> io::Result<Status> {
    path.metadata()
}

/// Of `path` itself, even if it is a link.
pub fn link_status(path: &Path) -> io::Result<Status> {
    path.symlink_metadata()
}

/// The same for all names of one file.
pub type Identity = (u64, u64);

pub fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

pub fn same_file(a: &Metadata, b: &Metadata) -> bool {
    identity(a) == identity(b)
}

/// Whether nothing happened to a file between two looks at it.
pub fn unchanged(a: &Metadata, b: &Metadata) -> bool {
    let state = |m: &Metadata| (m.len(), m.mtime(), m.mtime_nsec(), m.ctime(), m.ctime_nsec());
    same_file(a, b) && state(a) == state(b)
}

pub fn is_two_way(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device() || metadata.file_type().is_socket()
}

pub fn has_other_names(metadata: &Metadata) -> bool {
    metadata.nlink() > 1
}

/// Options for a new file.
pub(super) fn creation(access: Access) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true).mode(if access == Access::Private { 0o600 } else { 0o666 });
    options
}

/// Makes a file to write and read, and fails if the name is taken.
pub fn create_new(path: &Path, access: Access) -> io::Result<File> {
    creation(access).create_new(true).open(path)
}

/// Renames a new file, and never onto another.
pub fn take_unused_name(from: &Path, to: &Path) -> io::Result<()> {
    // Every file system that has links refuses to make one over a file. Few can refuse a rename.
    match fs::hard_link(from, to) {
        Ok(()) => fs::remove_file(from),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(error),
        Err(_) => super::rename_to_unused(from, to),
    }
}

pub fn rename_over(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

/// Gives `to` the mode of `from`.
pub fn copy_rights(from: &File, to: &File) -> io::Result<()> {
    to.set_permissions(from.metadata()?.permissions())
}

/// Copies the extended attributes that describe a file. Access lists go with the mode, and capabilities and
/// integrity hashes would be wrong for other bytes.
pub fn copy_extended_attributes(from: &File, to: &File) -> io::Result<()> {
    let names = match from.list_xattr() {
        Err(error) if error.kind() == io::ErrorKind::Unsupported => return Ok(()),
        names => names?,
    };
    let mut outcome = Ok(());
    for name in names {
        let is = |prefix: &str| name.as_encoded_bytes().starts_with(prefix.as_bytes());
        if !["system.", "security.capability", "security.ima", "security.evm"].into_iter().any(is) {
            let copied = from
                .get_xattr(&name)
                .and_then(|value| value.map_or(Ok(()), |value| to.set_xattr(&name, &value)));
            // A security label is the policy's to give.
            outcome = outcome.and(if is("security.") { Ok(()) } else { copied });
        }
    }
    outcome
}

/// Gives `to` the owner of `from` where that is allowed, and a mode that lets no one new read it.
pub fn copy_access(from: &File, metadata: &Metadata, to: &File, archive: bool) -> io::Result<()> {
    let same_group = fchown(to, None, Some(metadata.gid())).is_ok();
    let mut mode = metadata.mode() & if archive { 0o1777 } else { 0o7777 };
    if !same_group {
        // Members of either group may now count as the other class, so both get only what both had.
        let common = mode >> 3 & mode & 7;
        mode = mode & 0o5700 | common << 3 | common;
    }
    let list = super::copy_acl(from, to, same_group);
    if list.is_err() {
        mode &= 0o7700;
    }
    // The mode is set while the file is still ours. A change of owner clears the set-id bits.
    to.set_permissions(Permissions::from_mode(mode & 0o1777))?;
    if fchown(to, Some(metadata.uid()), None).is_err() {
        mode &= !0o4000;
    }
    if mode & 0o6000 != 0 {
        to.set_permissions(Permissions::from_mode(mode))?;
    }
    list.map_err(|error| {
        io::Error::new(
            error.kind(),
            format!("the access list is left out, so only the owner has access: {error}"),
        )
    })
}

/// Puts a file on disk, even one that is open only for reading.
pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Puts the name of `file` on disk. Where a directory cannot be synced, syncing the file again is all that can be
/// done, and on most file systems does the same.
pub fn sync_directory(directory: &Path, file: &File) -> io::Result<()> {
    let cannot =
        [libc::EINVAL, libc::EOPNOTSUPP, libc::ENOTSUP, libc::ENOSYS, libc::EBADF, libc::EACCES, libc::EPERM];
    match File::open(directory).and_then(|directory| directory.sync_all()) {
        Err(error) if error.raw_os_error().is_some_and(|code| cannot.contains(&code)) => file.sync_all(),
        other => other,
    }
}
