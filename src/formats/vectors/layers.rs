//! The names of layers, which GeoPackage and DXF both compare without regard to case.

use super::findings::Fault;
use crate::formats::lines::excerpt;

/// The most names that a message lists.
pub(super) const MAX_LISTED: usize = 30;

pub(super) fn is_same(a: &str, b: &str) -> bool {
    let lower = |name| str::chars(name).flat_map(char::to_lowercase);
    a == b || lower(a).eq(lower(b))
}

/// The names in quotes, in the order given.
pub(super) fn list<'a>(mut names: impl Iterator<Item = &'a String>) -> String {
    let mut listed: Vec<_> =
        names.by_ref().take(MAX_LISTED).map(|name| excerpt(name.as_bytes())).collect();
    listed.extend(names.next().map(|_| "and more".into()));
    if listed.is_empty() { "none".into() } else { listed.join(", ") }
}

pub(super) fn not_found<'a>(wanted: &str, names: impl Iterator<Item = &'a String>) -> Fault {
    format!("it has no layer {}; its layers are: {}", excerpt(wanted.as_bytes()), list(names))
}
