//! The file of what a task of the merge stage leaves to the root: the *fragments* of its window, or
//! of each part of it if the window was too large for one merge.

use serde::{Deserialize, Serialize};

use super::tile_residuals::{RECORDS_PER_RESIDUAL, read_residual, write_residual};
use crate::error::Result;
use crate::pipeline::plan::task_graph::TaskGraph;
use crate::pipeline::progress::Stage;
use crate::solver::skeleton::{FragmentSource, Fragments, Link, Residual, Scope, WindowSummary};
use crate::store::{Kind, Name, WorkDir, Writer};

#[derive(Default, Serialize, Deserialize)]
struct FragmentsSummary {
    /// Each with the record of its links, which its fragments follow.
    windows: Vec<(WindowSummary, usize)>,
    /// The fingerprint of the residuals of all batches, and that of the fragments.
    fingerprints: [u64; 2],
}

pub(crate) struct FragmentsWriter<'a> {
    writer: Writer<'a>,
    summary: FragmentsSummary,
}

impl<'a> FragmentsWriter<'a> {
    pub fn create(directory: &'a WorkDir, node: usize, tiles_fingerprint: u64) -> Result<Self> {
        let summary =
            FragmentsSummary { windows: Vec::new(), fingerprints: [tiles_fingerprint, 0] };
        Ok(Self { writer: directory.create(Kind::Residual.name(node))?, summary })
    }

    pub fn add(&mut self, Fragments { summary, residuals, links }: Fragments) -> Result<()> {
        self.summary.windows.push((summary, self.writer.push_array(&links)?));
        let fingerprint = &mut self.summary.fingerprints[1];
        residuals.iter().try_for_each(|part| write_residual(&mut self.writer, part, fingerprint))
    }

    /// Returns the fingerprint of the fragments.
    pub fn publish(self) -> Result<u64> {
        self.writer.publish(&self.summary).map(|()| self.summary.fingerprints[1])
    }
}

/// The files of all windows.
pub(crate) struct FragmentFiles<'a> {
    directory: &'a WorkDir,
    /// Each window's file, the record of its links, and its scope.
    windows: Vec<(Name, usize, Scope)>,
    /// Of each file's fragments.
    pub fingerprints: Vec<u64>,
}

impl<'a> FragmentFiles<'a> {
    /// Discards every file that was made from other residuals of the tiles.
    pub fn open(
        directory: &'a WorkDir,
        graph: &TaskGraph,
        tiles_fingerprint: u64,
    ) -> Result<(Self, Vec<WindowSummary>)> {
        let mut files = Self { directory, windows: Vec::new(), fingerprints: Vec::new() };
        let (mut summaries, mut outcome) = (Vec::new(), Ok(()));
        for name in graph.nodes(Stage::Merge).map(|node| Kind::Residual.name(node)) {
            let FragmentsSummary { windows, fingerprints: [tiles, own] } =
                directory.summary(name)?;
            if tiles != tiles_fingerprint {
                outcome = Err(directory.discard_damaged(name));
            }
            files.fingerprints.push(own);
            for (summary, record) in windows {
                let scope = Scope { ranks: 0..graph.vertices, window: summary.window };
                files.windows.push((name, record, scope));
                summaries.push(summary);
            }
        }
        outcome.map(|()| (files, summaries))
    }
}

impl FragmentSource for FragmentFiles<'_> {
    fn links(&self, window: usize) -> Result<Vec<Link>> {
        let (name, record, _) = self.windows[window];
        self.directory.open(name)?.read_array(record)
    }

    fn residual(&self, window: usize, fragment: usize) -> Result<Residual> {
        let (name, links, scope) = self.windows[window].clone();
        read_residual(
            &self.directory.open(name)?,
            links + 1 + RECORDS_PER_RESIDUAL * fragment,
            scope,
        )
    }
}
