//! Whether an edge is certain, and on which of its sides a face is unfinished.

use bytemuck::{Pod, Zeroable};

/// What is known of an edge. Its side 0 is left of the way from its end 0 to its end 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct EdgeState(u32);

impl EdgeState {
    /// Dead, or with nothing left to do on either side.
    pub(super) const GONE: Self = Self(0);
    pub(super) const UNDECIDED: Self = Self(Self::OPEN);
    /// One bit for each side whose face is unfinished.
    const OPEN: u32 = 0b11;
    const CERTAIN: u32 = 1 << 2;
    const HULL: u32 = 1 << 3;
    const IMPOSED: u32 = 1 << 4;

    #[inline(always)]
    pub(super) fn is_certain(self) -> bool {
        self.0 & Self::CERTAIN != 0
    }

    pub(super) fn is_imposed(self) -> bool {
        self.0 & Self::IMPOSED != 0
    }

    pub(super) fn is_hull(self) -> bool {
        self.0 & Self::HULL != 0
    }

    #[inline(always)]
    pub(super) fn is_open(self, side: usize) -> bool {
        self.0 >> side & 1 != 0
    }

    /// Hull edges stay to the root, which needs them to find the ones that are missing.
    #[inline(always)]
    pub(super) fn is_needed(self) -> bool {
        self.0 & (Self::OPEN | Self::HULL) != 0
    }

    #[inline(always)]
    pub(super) fn mark_certain_if(&mut self, is_certain: bool) {
        self.0 |= u32::from(is_certain) * Self::CERTAIN;
    }

    pub(super) fn mark_hull(&mut self, outer_side: usize) {
        self.0 |= Self::CERTAIN | Self::HULL;
        self.close(outer_side);
    }

    #[inline(always)]
    pub(super) fn close(&mut self, side: usize) {
        self.0 &= !(1 << side);
    }

    /// The state of the same edge with its ends swapped.
    pub(super) fn reversed(self) -> Self {
        Self(self.0 & !Self::OPEN | (self.0 & 1) << 1 | self.0 >> 1 & 1)
    }

    /// What two ranges know together: certain if either says so, and open only where both do.
    pub(super) fn joined(self, other: Self) -> Self {
        Self((self.0 | other.0) & !Self::OPEN | self.0 & other.0)
    }

    /// The same edge with only these sides open, and no claim to the hull.
    pub(super) fn fixed(open: [bool; 2]) -> Self {
        Self(Self::CERTAIN | u32::from(open[0]) | u32::from(open[1]) << 1)
    }

    /// A constraint, with the area on these sides.
    pub(super) fn imposed(open: [bool; 2]) -> Self {
        Self(Self::fixed(open).0 | Self::IMPOSED)
    }
}
