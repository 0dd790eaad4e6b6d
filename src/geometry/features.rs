//! Lines and polygons as a surveyor has drawn them: unchecked, and in real coordinates. In a mesh
//! they become *imposed edges*, which remember their [kinds](EdgeKinds).

/// Positions in order: x, y, and z, which is NaN where the drawing has none.
pub(crate) type Polyline = Vec<[f64; 3]>;

/// The shapes of one file or argument.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Features {
    /// For messages: the file, with its layer if one was named.
    pub name: String,
    pub lines: Vec<Polyline>,
    /// The rings of each polygon, its outline first. A ring may run either way. It may be open,
    /// cross itself, or have no area.
    pub polygons: Vec<Vec<Polyline>>,
}

/// What a run of points in a polygon's drawing stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A ring around area to be triangulated.
    Outline,
    /// A ring around area to be left out of the last outline before it.
    Hole,
    /// A chain of required edges.
    Line,
    /// Required vertices.
    Points,
}

/// What an imposed edge stands for, as a set: a shore that is also a breakline is both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeKinds(u8);

impl EdgeKinds {
    /// A piece of a breakline, or of a polygon's required line.
    pub const BREAKLINE: Self = Self(1);
    /// A piece of the shore of a lake or of an island.
    pub const SHORE: Self = Self(2);
    /// A piece of the border of a hole.
    pub const HOLE: Self = Self(4);
    /// A piece of the boundary that was drawn around the area, or of a polygon's outline.
    pub const BOUNDARY: Self = Self(8);
    /// A piece of the border of a gap between the points.
    pub const GAP: Self = Self(16);
    /// A piece of the convex hull, where that ends the area.
    pub const HULL: Self = Self(32);

    /// The set with these bits, as mesh files hold them. `None` if one of them has no meaning.
    pub const fn from_bits(bits: u8) -> Option<Self> {
        if bits < 64 { Some(Self(bits)) } else { None }
    }

    /// The set as mesh files hold it.
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// Whether it has all kinds of `other`.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The set as the label of a constraint. Labels can be joined with `|` too.
    pub(crate) const fn label(self) -> u32 {
        self.0 as u32
    }

    /// The inverse of [`Self::label`]. Higher bits of the label are passed over.
    pub(crate) const fn of_label(label: u32) -> Self {
        Self(label as u8 & 63)
    }
}

impl std::ops::BitOr for EdgeKinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::BitOrAssign for EdgeKinds {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
