//! Keeps the message of an expected panic off the terminal.

use std::panic;

use crate::formats::points::is_decoding_laz;

/// Damaged data can make the LAZ decoder panic. The library catches that and returns an error about
/// the file, but the panic's own message would be printed first. A panic hook belongs to the whole
/// process, so the library may not set one. The Python module may: it has a Rust runtime of its own.
pub(crate) fn silence_laz_decoder() {
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !is_decoding_laz() {
            earlier(info);
        }
    }));
}
