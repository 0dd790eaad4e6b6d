//! What the stages leave for each other in the work directory.
//!
//! A task file is a list of binary records and one *summary*, which says what the records are and
//! can be read without them. The stages share only these types, and never call each other.
//!
//! | file | written by | read by | described in |
//! |---|---|---|---|
//! | runs, split, index | sort, split, index | the stages after them | `points` |
//! | border | border | layout | `store::constraints` |
//! | layout | layout | the stages after it | `layout` |
//! | clipped, reindex | clip, reindex | the stages after them | `points` |
//! | residual | tiles | merge, root | `tile_residuals` |
//! | residual | merge | root | `fragments` |
//! | node | tiles, merge, root | regions, encode, write | `node`, `pending_regions` |
//! | regions | regions | encode, write | `solved_regions` |

pub(super) mod fingerprint;
pub(super) mod fragments;
pub(super) mod layout;
pub(super) mod node;
pub(super) mod pending_regions;
pub(super) mod points;
pub(super) mod solved_regions;
pub(super) mod tile_residuals;
