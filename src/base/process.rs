//! What aggc asks of the system about its own process.

#![allow(unsafe_code, reason = "the standard library has none of these system calls")]

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use super::{Error, contain_panic};

/// The most memory that the process may reserve, under `ulimit -v` and `ulimit -d`.
pub fn memory_limit() -> usize {
    let limits = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call writes only to `limit`, and leaves it alone if it fails.
        unsafe { libc::getrlimit(resource, &mut limit) };
        usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX)
    });
    limits[0].min(limits[1])
}

/// A process inherits an ignored `SIGCHLD`, and then cannot learn how its children ended.
pub fn heed_children() {
    // SAFETY: the default action runs no code of ours.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

/// Has the system kill this process when the thread that started it ends, however that happens.
pub fn end_with_parent() {
    // SAFETY: the call takes two numbers and touches no memory.
    unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong) };
}

/// What came of work that was watched.
pub struct Watched {
    pub reports: Vec<u64>,
    pub is_cut_short: bool,
}

/// Does `work` in a copy of this process, since generated code can be stopped in no other way. It is
/// stopped when it has reported nothing for `patience`. It must not print, or wait for another thread.
pub fn watch(patience: Duration, work: impl FnOnce(&mut dyn FnMut(u64))) -> Result<Watched, Error> {
    let failed = |why: io::Error| Error::system(format!("cannot start a trial run: {why}"));
    let (mut ours, mut theirs) = UnixStream::pair().map_err(failed)?;
    ours.set_read_timeout(Some(patience)).map_err(failed)?;
    // SAFETY: the copy has only this thread, and takes no lock but the allocator's, which `fork` leaves usable.
    let child = unsafe { libc::fork() };
    if child < 0 {
        return Err(failed(io::Error::last_os_error()));
    }
    if child == 0 {
        end_with_parent();
        _ = contain_panic(|| work(&mut |number| _ = theirs.write_all(&number.to_ne_bytes())));
        // SAFETY: it ends the copy without running the destructors of what belongs to the original.
        unsafe { libc::_exit(0) };
    }
    drop(theirs);
    let mut bytes = Vec::new();
    let is_cut_short = ours.read_to_end(&mut bytes).is_err();
    // SAFETY: the number is still the child's, since nothing has waited for it yet.
    unsafe {
        libc::kill(child, libc::SIGKILL);
        libc::waitpid(child, std::ptr::null_mut(), 0);
    }
    Ok(Watched {
        reports: bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)).collect(),
        is_cut_short,
    })
}
