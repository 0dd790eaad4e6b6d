//! The system of x and y alone, as text: in full, or as one short line for a file's header.

use super::Crs;
use super::wkt::{self, Node};

/// Nodes that describe a system and do not define it. The members of a datum ensemble are among
/// them, since the ensemble's name and ellipsoid define a datum.
const DESCRIPTIVE: &[&str] =
    &["USAGE", "SCOPE", "AREA", "BBOX", "REMARK", "ORDER", "MEMBER", "ENSEMBLEACCURACY"];
/// The codes of a system's parts, which have names or values too.
const CODES: &[&str] = &["ID", "AUTHORITY"];
/// What WKT2 lets a text spell more briefly, or leave to a default.
const SHORTER_SPELLINGS: [(&str, &str); 5] = [
    (r#",PRIMEM["Greenwich",0,ANGLEUNIT["degree",0.0174532925199433]]"#, ""),
    (",ENSEMBLE[\"", ",DATUM[\""),
    (",ANGLEUNIT[\"", ",UNIT[\""),
    (",LENGTHUNIT[\"", ",UNIT[\""),
    (",SCALEUNIT[\"", ",UNIT[\""),
];
/// No text that is so many times too long can be shortened enough. This bounds the time of trying.
const MAX_EXCESS: usize = 16;

impl Crs {
    /// Well-known text without the height system.
    pub(crate) fn horizontal_wkt(&self) -> Option<String> {
        let text = self.to_wkt()?;
        let root = Node::parse(&text)?;
        // A `BOUNDCRS` around the system holds its shift to WGS 84.
        let bound = root.find(&["BOUNDCRS"]).filter(|node| wkt::horizontal_node(node).is_some());
        let Node { keyword, body, .. } = bound.or_else(|| wkt::horizontal_node(&root))?;
        Some(format!("{keyword}[{body}]"))
    }

    /// `EPSG:CODE`, or else well-known text in printable ASCII, shortened to `max_bytes` if need
    /// be. `None` if the definition itself is longer.
    pub(crate) fn horizontal_line(&self, max_bytes: usize) -> Option<String> {
        if let Some(code) = self.epsg() {
            return Some(format!("EPSG:{code}"));
        }
        let mut line = as_ascii_line(&self.horizontal_wkt()?);
        for keywords in [DESCRIPTIVE, CODES] {
            if (max_bytes + 1..MAX_EXCESS * max_bytes).contains(&line.len()) {
                let respell =
                    |text: String, &(long, short): &(&str, &str)| text.replace(long, short);
                line = SHORTER_SPELLINGS.iter().fold(without(&line, keywords)?, respell);
            }
        }
        Some(line).filter(|line| line.len() <= max_bytes)
    }

    /// The inverse of [`Self::horizontal_line`].
    pub(crate) fn from_line(line: &str) -> Option<Self> {
        line.parse().ok().or_else(|| Self::from_wkt(line))
    }
}

/// Drops the white space between the items, and replaces what is not printable ASCII.
fn as_ascii_line(text: &str) -> String {
    let mut is_quoted = false;
    let kept = text.chars().filter(|&mark| {
        is_quoted ^= mark == '"';
        is_quoted || !mark.is_whitespace()
    });
    kept.map(|mark| if matches!(mark, ' '..='~') { mark } else { '?' }).collect()
}

/// `line` without the nodes that have one of the `keywords`.
fn without(line: &str, keywords: &[&str]) -> Option<String> {
    let root = Node::parse(line)?;
    let (mut shorter, mut pending) = (line.to_owned(), vec![&root]);
    while let Some(node) = pending.pop() {
        if node.is(keywords) {
            shorter = shorter.replacen(&format!(",{}[{}]", node.keyword, node.body), "", 1);
        } else {
            pending.extend(&node.children);
        }
    }
    Some(shorter)
}
