//! Well-known text (WKT) of coordinate systems, in its three dialects: WKT1, ESRI's and WKT2.
//!
//! `tree` parses the brackets, `read` finds the meaning in them, and `write` makes text of a meaning.

mod read;
mod tree;
mod write;

pub(super) use read::{horizontal_node, of_code, read};
pub(super) use tree::{MAX_BYTES, MAX_DEPTH, Node};
pub(super) use write::{compound_text, horizontal_text};
