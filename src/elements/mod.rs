// SPDX-License-Identifier: MPL-2.0

//! The elements: GObject, pads and settings.

mod action;
mod class;
mod pads;
mod properties;

mod combine;
mod insert;
mod parse;
mod parsebin;
mod preblend;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub fn register(plugin: &gst::Plugin) -> Result<(), gst::glib::BoolError> {
    combine::register(plugin)?;
    insert::register(plugin)?;
    parse::register(plugin)?;
    parsebin::register(plugin)?;
    preblend::register(plugin)
}

/// Locks a mutex even if it is poisoned: the bindings have turned that panic into an error, and
/// the element still has to shut down.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
