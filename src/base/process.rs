//! What aggc asks of the system about its own process.

#![allow(unsafe_code, reason = "the standard library has none of these system calls")]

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
