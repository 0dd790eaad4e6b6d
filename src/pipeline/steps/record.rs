//! The records that steps leave of their attempts, for the status and the report's costs.
//!
//! They never decide what is left to do: only the task files do.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::share::Step;
use crate::pipeline::costs::Costs;
use crate::pipeline::progress::Stage;
use crate::store::{Kind, Name, WorkDir};

/// The file that the last step leaves. With it, the job is complete.
pub(super) const REPORT: Name = Kind::Report.name(0);

/// What a step leaves about its last attempt.
#[derive(Serialize, Deserialize)]
pub(super) struct StepRecord {
    pub step: Step,
    pub log: Option<String>,
    /// Its costs or its error. Nothing while it runs, or if it was killed.
    pub outcome: Option<Result<Costs, String>>,
}

pub(super) fn file_name(step: Step) -> Name {
    Kind::Step.name(step.share * Stage::ALL.len() + step.stage as usize)
}

/// A record that cannot be read is being replaced, and is left out.
pub(super) fn read_all(directory: &WorkDir) -> BTreeMap<Step, StepRecord> {
    let names = directory.names().into_iter().filter(|name| name.kind == Kind::Step);
    let records = names.filter_map(|name| directory.summary(name).ok());
    records.map(|record: StepRecord| (record.step, record)).collect()
}
