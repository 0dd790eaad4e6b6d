//! The names of task files. A file whose name is not one of these is never touched.

use std::fmt;

const EXTENSION: &str = ".mintin";
/// Ends the name of a file that is not yet published.
pub(super) const PART_EXTENSION: &str = ".mintin-part";

/// What a task file holds, in the order of the stages that write it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    /// Sorted runs of one share of the input.
    Runs,
    /// Where the curve is cut into segments.
    Split,
    /// One stretch of the point store.
    Segment,
    /// The point store's counts and tree of boxes.
    Index,
    /// The edges around the gaps, for a range of the survey's points.
    Border,
    /// The constraints, and the vertices that they bring.
    Layout,
    /// A segment with only the points in the area, and with the constraints' vertices.
    Clipped,
    /// The index of the clipped segments.
    Reindex,
    /// The triangles and regions that a batch of tiles, a window or the root has found.
    Node,
    /// What a batch of tiles or a window leaves unfinished.
    Residual,
    /// The triangles of a batch of regions.
    Regions,
    /// A batch of chunks in the output's format.
    Encoded,
    /// How a step of a cluster run went.
    Step,
    /// The report of a finished cluster run.
    Report,
}

const KINDS: [(Kind, &str); 14] = [
    (Kind::Runs, "runs"),
    (Kind::Split, "split"),
    (Kind::Segment, "segment"),
    (Kind::Index, "index"),
    (Kind::Border, "border"),
    (Kind::Layout, "layout"),
    (Kind::Clipped, "clipped"),
    (Kind::Reindex, "reindex"),
    (Kind::Node, "node"),
    (Kind::Residual, "residual"),
    (Kind::Regions, "regions"),
    (Kind::Encoded, "encoded"),
    (Kind::Step, "step"),
    (Kind::Report, "report"),
];

impl Kind {
    pub const fn name(self, number: usize) -> Name {
        Name { kind: self, number }
    }
}

/// A task file, called `KIND-NUMBER.mintin`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name {
    pub kind: Kind,
    pub number: usize,
}

impl Name {
    pub(super) fn parse(file_name: &str) -> Option<Self> {
        let (kind, number) = file_name.strip_suffix(EXTENSION)?.split_once('-')?;
        let (kind, _) = KINDS.iter().find(|(_, word)| *word == kind)?;
        Some(kind.name(number.parse().ok()?)).filter(|name| name.to_string() == file_name)
    }

    /// Whether `file_name` is `NAME.RANDOM.mintin-part`.
    pub(super) fn is_part(file_name: &str) -> bool {
        let stem = file_name.strip_suffix(PART_EXTENSION).and_then(|stem| stem.rsplit_once('.'));
        stem.is_some_and(|(name, _random)| Self::parse(name).is_some())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{}{EXTENSION}", KINDS[self.kind as usize].1, self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_that_are_written_are_recognised() {
        for (kind, _) in KINDS {
            let name = kind.name(12);
            assert_eq!(Name::parse(&name.to_string()), Some(name));
            assert!(Name::is_part(&format!("{name}.a1B2c3{PART_EXTENSION}")));
        }
        for foreign in ["node-01.mintin", "node-1.txt", "notes-1.mintin", "a.b.mintin-part"] {
            assert!(Name::parse(foreign).is_none() && !Name::is_part(foreign), "{foreign}");
        }
    }
}
