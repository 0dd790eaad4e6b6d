//! Imposed edges in the text formats: a line for each, and a comment wherever their kinds change.
//!
//! ```text
//! # mintin-edges border hole
//! l 7 12
//! ```

use super::imposed::{ImposedEdge, kind_named, kind_names};
use super::text::push_integer;
use crate::geometry::features::EdgeKinds;

const COMMENT_KEY: &str = "mintin-edges";

/// How a format spells a line through two vertices.
#[derive(Clone, Copy)]
pub(super) struct EdgeSyntax {
    pub keyword: &'static str,
    /// What stands before the last vertex's number.
    pub last_mark: &'static str,
}

/// What a comment says of the edges after it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct EdgeGroup {
    kinds: EdgeKinds,
    is_border: bool,
}

impl EdgeGroup {
    /// `None` for a comment about anything else.
    pub fn from_comment(comment: &str) -> Result<Option<Self>, &'static str> {
        let mut words = comment.split_ascii_whitespace();
        if words.next() != Some(COMMENT_KEY) {
            return Ok(None);
        }
        let is_border = match words.next() {
            Some("border") => true,
            Some("inner") => false,
            _ => return Err("expected \"border\" or \"inner\""),
        };
        let kinds = words.try_fold(EdgeKinds::default(), |all, name| Some(all | kind_named(name)?));
        Ok(Some(Self { kinds: kinds.ok_or("unknown kind of edge")?, is_border }))
    }
}

impl EdgeSyntax {
    /// Each edge that differs from the one before it gets a comment. So does the first, since a
    /// chunk knows nothing of the others.
    pub fn encode(self, edges: &[ImposedEdge]) -> Vec<u8> {
        let mut out = Vec::new();
        for group in edges.chunk_by(|a, b| (a.kinds, a.is_border) == (b.kinds, b.is_border)) {
            let side = if group[0].is_border { "border" } else { "inner" };
            let words = ["#", COMMENT_KEY, side].into_iter().chain(kind_names(group[0].kinds));
            out.extend_from_slice((words.collect::<Vec<_>>().join(" ") + "\n").as_bytes());
            for edge in group {
                out.extend_from_slice(self.keyword.as_bytes());
                for (mark, id) in ["", self.last_mark].into_iter().zip(edge.ends) {
                    out.push(b' ');
                    out.extend_from_slice(mark.as_bytes());
                    push_integer(&mut out, id + 1);
                }
                out.push(b'\n');
            }
        }
        out
    }

    /// `None` for a line with another keyword.
    pub fn parse(self, line: &str, group: EdgeGroup) -> Result<Option<ImposedEdge>, &'static str> {
        let mut words = line.split_ascii_whitespace();
        if words.next() != Some(self.keyword) {
            return Ok(None);
        }
        let mut id = |mark| words.next()?.strip_prefix(mark)?.parse::<u32>().ok()?.checked_sub(1);
        match (id(""), id(self.last_mark), words.next()) {
            (Some(from), Some(to), None) if from != to => {
                let ends = [from, to].map(u64::from);
                Ok(Some(ImposedEdge::new(ends, [true, !group.is_border], group.kinds)))
            }
            _ => Err("expected an edge between two vertex numbers"),
        }
    }
}
