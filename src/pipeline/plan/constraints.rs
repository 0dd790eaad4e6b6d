//! The options and vector files that impose edges on a job's mesh.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::input::Input;
use crate::error::{Error, Result};
use crate::formats::crs::CommonCrs;
use crate::formats::points::{ReadOptions, Summary};
use crate::formats::vectors::{self, VectorFile};
use crate::geometry::features::Features;
use crate::pipeline::progress::Observer;
use crate::remedy::Warning;
use crate::solver::area::Drawing;
use crate::store::memory::Budget;

/// What the shapes of a vector file are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Role {
    Breaklines,
    Lakes,
    Holes,
    Boundary,
}

impl Role {
    /// The part of `drawing` that holds shapes with this role.
    pub fn part_of(self, drawing: &mut Drawing) -> &mut Vec<Features> {
        match self {
            Self::Breaklines => &mut drawing.breaklines,
            Self::Lakes => &mut drawing.lakes,
            Self::Holes => &mut drawing.holes,
            Self::Boundary => &mut drawing.boundaries,
        }
    }
}

/// In the units of the points. The methods of [`Job`](crate::Job) say what each means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lengths {
    pub max_gap: Option<f64>,
    pub densify: Option<f64>,
    pub snap: Option<f64>,
}

impl Lengths {
    pub fn check(&self) -> Result<()> {
        for (length, name) in [
            (self.max_gap, "the largest gap"),
            (self.densify, "the longest piece of a line"),
            (self.snap, "the step to which lines are rounded"),
        ] {
            if let Some(length) = length.filter(|length| !(*length > 0.0 && length.is_finite())) {
                let cause = format!("{name} must be a positive length, not {length}");
                return Err(Error::Usage(cause));
            }
        }
        Ok(())
    }

    /// A drawing without any shape yet.
    pub fn empty_drawing(&self) -> Drawing {
        Drawing { densify: self.densify, snap: self.snap, ..Drawing::default() }
    }
}

/// A vector file, or one of its layers, as it was when the job began.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct VectorInput {
    role: Role,
    file: Input,
    layer: Option<String>,
    /// The files beside it that are read with it, such as its `.prj`.
    sidecars: Vec<Input>,
}

impl VectorInput {
    /// `argument` is a file, perhaps with a colon and a layer.
    fn new(role: Role, argument: &Path) -> Result<Self> {
        let (path, layer) = vectors::split_layer(argument);
        let file = Input::new(&path)?;
        if file.is_stream() {
            let cause = "lines and polygons must come from a file, and not a folder or a pipe";
            return Err(Error::input(&path, cause));
        }
        let sidecars = vectors::files_of(&path).into_iter().filter(|other| *other != path);
        let sidecars = sidecars.map(|sidecar| Input::new(&sidecar)).collect::<Result<_>>()?;
        Ok(Self { role, file, layer, sidecars })
    }

    fn files(&self) -> impl Iterator<Item = &Input> {
        std::iter::once(&self.file).chain(&self.sidecars)
    }

    /// Fails if the file holds neither a line nor a polygon.
    fn read(&self) -> Result<VectorFile> {
        let (path, check) =
            (self.file.path(), || self.files().try_for_each(Input::check_unchanged));
        check()?;
        let file = vectors::read_features(&path, self.layer.as_deref())?;
        check()?;
        if file.features.lines.is_empty() && file.features.polygons.is_empty() {
            // The warnings tell what it holds instead.
            let told = file.warnings.iter().map(|warning| format!("; {}", warning.text));
            let cause = format!("holds no usable shape{}", told.collect::<String>());
            return Err(Error::input(file.features.name.as_ref(), cause));
        }
        Ok(file)
    }
}

/// All that imposes edges on a mesh.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ConstraintInputs {
    /// Sorted and distinct, since neither their order nor a repetition matters.
    vectors: Vec<VectorInput>,
    pub lengths: Lengths,
}

impl ConstraintInputs {
    pub fn new(arguments: &[(Role, PathBuf)], lengths: Lengths) -> Result<Self> {
        let vectors = arguments.iter().map(|(role, argument)| VectorInput::new(*role, argument));
        let mut vectors = vectors.collect::<Result<Vec<_>>>()?;
        vectors.sort();
        vectors.dedup();
        Ok(Self { vectors, lengths })
    }

    pub fn has_vectors(&self) -> bool {
        !self.vectors.is_empty()
    }

    /// Whether any edge is imposed. Otherwise the job has none of the stages for that.
    pub fn any(&self) -> bool {
        self.has_vectors() || self.lengths.max_gap.is_some()
    }

    pub fn may_drop_points(&self) -> bool {
        let drops = |input: &VectorInput| input.role != Role::Breaklines;
        self.lengths.max_gap.is_some() || self.vectors.iter().any(drops)
    }

    /// The vector files with their sidecars.
    pub fn files(&self) -> impl Iterator<Item = &Input> {
        self.vectors.iter().flat_map(VectorInput::files)
    }

    /// Whether both name the same files and layers for the same purposes, changed or not.
    pub fn names_the_same(&self, other: &Self) -> bool {
        let name = |input: &VectorInput| (input.role, input.file.path(), input.layer.clone());
        self.vectors.iter().map(name).eq(other.vectors.iter().map(name))
    }

    /// Tells of options that have nothing to act on.
    pub fn warning(&self) -> Option<Warning> {
        let Lengths { densify, snap, .. } = self.lengths;
        let text = "no file of lines or polygons was given, so nothing was densified or snapped";
        (!self.has_vectors() && densify.or(snap).is_some()).then(|| Warning::new(text))
    }

    /// Reads all vector files. Their coordinate systems and warnings go into `seen`, which has
    /// those of the points.
    pub fn read(
        &self,
        options: &ReadOptions,
        seen: &mut Summary,
        budget: Budget,
        observer: &Observer,
    ) -> Result<Drawing> {
        let mut drawing = self.lengths.empty_drawing();
        for input in &self.vectors {
            observer.check_stop()?;
            let VectorFile { features, crs, warnings } = input.read()?;
            let path = input.file.path();
            let crs = options.crs.clone().or(crs).unwrap_or_default();
            seen.merge(Summary {
                systems: CommonCrs::of(&crs, &path),
                without_system: crs.is_empty().then(|| path.display().to_string()),
                notes: warnings.into_iter().collect(),
                ..Summary::default()
            })?;
            input.role.part_of(&mut drawing).push(features);
            let describe = || format!("the lines and polygons up to those of {}", path.display());
            budget.admit(drawing.bytes_needed() as usize, describe)?;
        }
        Ok(drawing)
    }
}
