//! What decides a job's mesh: its inputs, and the options that change the result.
//!
//! The work directory remembers this, and a later run reuses its files only if all of it is equal.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::constraints::ConstraintInputs;
use super::input::Input;
use super::options::JobOptions;
use crate::error::{Error, Result};
use crate::formats::points::{self, ReadOptions};
use crate::pipeline::progress::Stage;
use crate::remedy::Remedy;
use crate::solver::Effort;
use crate::store::Duplicates;

/// What decides the result. Work is never reused if any of it differs.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    /// Sorted, since their order does not matter.
    pub inputs: Vec<Input>,
    /// The files that are read with some of the inputs.
    sidecars: Vec<Input>,
    pub constraints: ConstraintInputs,
    pub read: ReadOptions,
    pub duplicates: Duplicates,
    pub effort: Effort,
    pub max_edge: Option<f64>,
}

impl Identity {
    pub fn of(job: &JobOptions) -> Result<Self> {
        let files = points::expand(&job.inputs)?;
        let mut inputs = files.iter().map(|file| Input::new(file)).collect::<Result<Vec<_>>>()?;
        inputs.sort();
        let sidecars = files.iter().filter_map(|file| points::sidecar_of(file));
        let sidecars = sidecars.map(|file| Input::new(&file)).collect::<Result<_>>()?;
        let constraints = ConstraintInputs::new(&job.vectors, job.lengths)?;
        let JobOptions { duplicates, effort, max_edge, .. } = *job;
        Ok(Self {
            inputs,
            sidecars,
            constraints,
            read: job.read.clone(),
            duplicates,
            effort,
            max_edge,
        })
    }

    /// Every file that the job reads.
    pub fn files(&self) -> impl Iterator<Item = &Input> {
        self.inputs.iter().chain(&self.sidecars).chain(self.constraints.files())
    }

    /// The stages of this job, in order.
    pub fn stages(&self) -> Vec<Stage> {
        let is_needed = |stage: &Stage| match stage {
            Stage::Border => self.constraints.lengths.max_gap.is_some(),
            Stage::Layout | Stage::Clip | Stage::Reindex => self.constraints.any(),
            _ => true,
        };
        Stage::ALL.into_iter().filter(is_needed).collect()
    }

    /// Says how this differs from an `earlier` job, if it does, and what the user can do.
    pub fn difference(&self, earlier: &Self) -> Option<(String, Remedy)> {
        let [paths, earlier_paths] = [self, earlier].map(|job| job.inputs.iter().map(Input::path));
        if !paths.eq(earlier_paths) {
            return Some((format!("it read {}", earlier.describe_inputs()), Remedy::Restart));
        }
        if !self.constraints.names_the_same(&earlier.constraints) {
            let how = "it had other files of breaklines, lakes, holes or boundaries";
            return Some((how.into(), Remedy::SameConstraints));
        }
        // A sidecar may also have come or gone.
        let [files, earlier_files] = [self, earlier].map(|job| BTreeSet::from_iter(job.files()));
        if let Some(file) = files.symmetric_difference(&earlier_files).next() {
            return Some((format!("{} has changed since", file.path().display()), Remedy::Restart));
        }
        let options = [
            (self.read != earlier.read, "other options for reading points", Remedy::Restart),
            (
                self.duplicates != earlier.duplicates,
                "another rule for duplicates",
                Remedy::SameDuplicates,
            ),
            (self.effort != earlier.effort, "another effort", Remedy::SameEffort),
            (self.max_edge != earlier.max_edge, "another limit on edges", Remedy::SameMaxEdge),
            (
                self.constraints.lengths != earlier.constraints.lengths,
                "another limit on gaps, or other lengths for densifying and snapping",
                Remedy::SameConstraints,
            ),
        ];
        let (_, setting, remedy) = options.into_iter().find(|(differs, ..)| *differs)?;
        Some((format!("it had {setting}"), remedy))
    }

    /// A pipe cannot be read again, so work that came from one is never reused.
    pub fn can_resume(&self) -> bool {
        !self.inputs.iter().any(Input::is_stream)
    }

    /// Adds the inputs' names to an error about the points as a whole, which does not know them.
    pub fn name_inputs_in(&self, error: Error) -> Error {
        let Error::Geometry(cause) = error else { return error };
        Error::Geometry(format!("{}: {cause}", self.describe_inputs()))
    }

    /// Names the inputs, for a message about all of them.
    fn describe_inputs(&self) -> String {
        const NAMED: usize = 3;
        let name = |input: &Input| match input.path().display().to_string() {
            dash if dash == "-" => "standard input".to_owned(),
            name => name,
        };
        let named = self.inputs.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
        match self.inputs.len().saturating_sub(NAMED) {
            0 => named,
            others => format!("{named} and {others} more"),
        }
    }
}
