//! Locking without a second panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex. If it is poisoned, the panic that did it has already been reported.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
