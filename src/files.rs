//! Reading files with a limit on their size, and writing files atomically.

use std::fs::{self, File, Metadata, Permissions};
use std::io::ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::budget;
use crate::error::{Error, Result};

/// Bytes that are read between two checks of the [`budget`].
const PIECE_BYTES: u64 = 1 << 20;

/// Reads all of the file `path`, where `-` is standard input. Fails if there are more than `limit` bytes.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    if is_standard_stream(path) {
        read_all(io::stdin(), 0, limit)
    } else if path.is_file() {
        read_file(path, limit)
    } else {
        let path = path.to_owned();
        budget::wait_for(move || read_file(&path, limit))?
    }
}

fn unreadable(cause: io::Error) -> Error {
    Error::io("read it", &cause)
}

fn read_file(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    read_all(file, length, limit)
}

fn read_all(mut reader: impl Read, expected_length: u64, limit: usize) -> Result<Vec<u8>> {
    let check_length = |length: u64| match length > limit as u64 {
        true => Err(Error::input(format!(
            "larger than the limit of {} MiB",
            limit >> 20
        ))),
        false => Ok(()),
    };
    check_length(expected_length)?;
    budget::check_room_for(expected_length)?;
    // The spare byte of capacity lets the last read detect the end of the file without growing the vector.
    let mut bytes = Vec::with_capacity(expected_length as usize + 1);
    loop {
        let mut piece = reader.by_ref().take(PIECE_BYTES);
        let length = piece.read_to_end(&mut bytes).map_err(unreadable)?;
        check_length(bytes.len() as u64)?;
        if (length as u64) < PIECE_BYTES {
            return Ok(bytes);
        }
        budget::check()?;
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Writes `bytes` to a temporary file and renames that to `path`, so that a full disk or a killed process
/// leaves the old file intact. If the rename is not possible, the file is overwritten in place.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes).map_err(|cause| Error::io("write it", &cause).in_file(path))
}

/// Follows symbolic links from `path`. Returns `path` and then each link's target, the last of which need not
/// exist.
fn follow_links(path: &Path) -> Vec<PathBuf> {
    const MAX_LINKS: usize = 40;
    let next = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), next)
        .take(MAX_LINKS)
        .collect()
}

fn is_descriptor(path: &Path) -> bool {
    let folder = path
        .parent()
        .and_then(|folder| fs::canonicalize(folder).ok());
    folder.is_some_and(|folder| {
        folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd")
    })
}

/// Whether `path` is a Windows device, such as `NUL`, `CON` or a named pipe. The absolute path of every
/// device starts with `\\.\`.
fn is_windows_device(path: &Path) -> bool {
    cfg!(windows)
        && std::path::absolute(path)
            .is_ok_and(|full| full.as_os_str().as_encoded_bytes().starts_with(br"\\.\"))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let earlier = fs::metadata(path).ok();
    let links = follow_links(path);
    // A path that leads to an open file descriptor, such as `/dev/stdout`, means that stream. So append to
    // the stream, and do not replace the file that it is redirected to.
    if links.iter().any(|link| is_descriptor(link)) {
        let is_path = |stream: io::Result<Handle>| {
            stream.is_ok_and(|stream| Handle::from_path(path).is_ok_and(|file| file == stream))
        };
        return match earlier.is_some_and(|file| file.is_file()) {
            true if is_path(Handle::stdout()) => io::stdout()
                .write_all(bytes)
                .and_then(|()| io::stdout().flush()),
            true if is_path(Handle::stderr()) => io::stderr().write_all(bytes),
            _ => File::options().append(true).open(path)?.write_all(bytes),
        };
    }
    // A rename would replace a device or a named pipe by a plain file, so write to those directly.
    if is_windows_device(path) || earlier.as_ref().is_some_and(|file| !file.is_file()) {
        return File::options().write(true).open(path)?.write_all(bytes);
    }
    let target = links.last().map_or(path, PathBuf::as_path);
    if target.is_symlink() {
        return Err(io::Error::other("its links go round in a circle"));
    }
    match rename_over(target, earlier.as_ref(), bytes) {
        // These errors mean that the folder is read-only or sticky, or that the file is a mount point, so the
        // file itself may still be writable. A full disk must not lead to overwriting in place.
        Err(cause)
            if earlier.is_some()
                && matches!(
                    cause.kind(),
                    PermissionDenied | ReadOnlyFilesystem | ResourceBusy | CrossesDevices
                ) =>
        {
            write_in_place(target, bytes)
        }
        result => result,
    }
}

fn rename_over(target: &Path, earlier: Option<&Metadata>, bytes: &[u8]) -> io::Result<()> {
    let folder = target.parent().unwrap_or(Path::new("."));
    // `create_new` gives the file the usual permissions. By default, `tempfile` would let only the owner read
    // it.
    let mut temporary = tempfile::Builder::new()
        .prefix(".birb-")
        .make_in(folder, |name| File::create_new(name))?;
    if let Some(earlier) = earlier {
        inherit(temporary.as_file(), earlier)?;
    }
    temporary.as_file_mut().write_all(bytes)?;
    // Syncing is slow, and only matters if a power cut could destroy an earlier file by replacing it with
    // unwritten data.
    if earlier.is_some() {
        temporary.as_file().sync_data()?;
    }
    temporary.persist(target)?;
    Ok(())
}

/// Gives `file` the permissions of the `earlier` file, and its owner and group as far as that is allowed.
fn inherit(file: &File, earlier: &Metadata) -> io::Result<()> {
    file.set_permissions(without_set_id(earlier))?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(earlier.gid()));
        let _ = fchown(file, Some(earlier.uid()), None);
    }
    Ok(())
}

/// The permissions of `file` without the setuid and setgid bits. Those privileges were granted to the old
/// contents, and must not pass to new contents.
fn without_set_id(file: &Metadata) -> Permissions {
    cfg_select! {
        unix => {
            use std::os::unix::fs::PermissionsExt;
            Permissions::from_mode(file.permissions().mode() & !0o6000)
        }
        _ => file.permissions(),
    }
}

fn write_in_place(target: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::options().write(true).open(target)?;
    let earlier = file.metadata()?;
    // Only the owner and root may change permissions. Failure is harmless, because the system clears the
    // setuid and setgid bits itself when anybody else writes to the file.
    let _ = file.set_permissions(without_set_id(&earlier));
    // First append the bytes that go past the old end of the file. If the disk is full, that fails before any
    // of the old contents are overwritten.
    let (start, rest) = bytes.split_at((bytes.len() as u64).min(earlier.len()) as usize);
    file.seek(SeekFrom::End(0))?;
    file.write_all(rest)
        .inspect_err(|_| drop(file.set_len(earlier.len())))?;
    file.rewind()?;
    file.write_all(start)?;
    file.set_len(bytes.len() as u64)
}
