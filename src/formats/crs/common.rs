//! The one coordinate system that many files have in common.
//!
//! Agreement is not transitive: a file that says nothing about heights agrees with one in feet and
//! with one in metres. So every distinct statement is kept and compared with every other, which
//! also makes the outcome independent of the order of the files.

use std::cmp::Reverse;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Crs;
use super::compare::compare;
use super::system::System;
use crate::error::{Error, Result};
use crate::remedy::Remedy;

/// The coordinate systems of some files, which all agree.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CommonCrs {
    /// One statement of each distinct meaning, the fullest first.
    statements: Vec<Statement>,
    /// All that the statements say together.
    united: Crs,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Statement {
    crs: Crs,
    /// The path is text, which JSON can hold.
    file: String,
}

impl CommonCrs {
    /// The system of one file.
    pub fn of(crs: &Crs, file: &Path) -> Self {
        if crs.system() == System::default() {
            return Self::default();
        }
        let statement = Statement { crs: crs.clone(), file: file.display().to_string() };
        Self { statements: vec![statement], united: crs.clone() }
    }

    /// Adds the files of `other`. Fails, and changes nothing, if two files disagree.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        // Nearly always, all tiles of a survey state the very same thing.
        if let ([ours], [theirs]) = (&mut self.statements[..], &other.statements[..])
            && ours.crs == theirs.crs
        {
            ours.file = ours.file.clone().min(theirs.file.clone());
            return Ok(());
        }
        let with_meaning = |statement: &Statement| (statement.clone(), statement.crs.system());
        let mut all: Vec<_> = self.statements.iter().map(with_meaning).collect();
        for (theirs, meaning) in other.statements.iter().map(with_meaning) {
            for (ours, our_meaning) in &all[..self.statements.len()] {
                compare(&meaning, our_meaning).map_err(|difference| {
                    let cause = format!(
                        "its coordinate system, {}, is not that of {}, {}: {difference}",
                        theirs.crs, ours.file, ours.crs
                    );
                    Error::input(theirs.file.as_ref(), cause).with_remedy(Remedy::Crs)
                })?;
            }
            all.push((theirs, meaning));
        }
        all.sort_by_cached_key(|(each, meaning)| {
            (Reverse(detail(&each.crs, meaning)), each.file.clone())
        });
        let mut meanings = Vec::new();
        self.statements.clear();
        for (statement, meaning) in all {
            if !meanings.contains(&meaning) {
                meanings.push(meaning);
                self.statements.push(statement);
            }
        }
        if let Some(fullest) = self.statements.first() {
            self.united = fullest.crs.completed(meanings);
        }
        Ok(())
    }

    /// The common system, unless the files state none, or only units.
    pub fn crs(&self) -> Option<&Crs> {
        self.crs_and_file().map(|(crs, _)| crs)
    }

    /// The common system, and the file that says most about it.
    pub fn crs_and_file(&self) -> Option<(&Crs, &str)> {
        Some((&self.united, self.statements.first()?.file.as_str()))
            .filter(|(crs, _)| !crs.is_empty())
    }

    /// Tells of files that agree with the others only because they leave their datum open.
    pub fn warnings(&self) -> Vec<String> {
        let Some(datum) = self.united.system().horizontal.datum else { return Vec::new() };
        let lacks_datum = |statement: &&Statement| {
            let stated = statement.crs.system().horizontal;
            stated.is_stated() && stated.code.is_none() && stated.datum.is_none()
        };
        let files = self.statements.iter().filter(lacks_datum).map(|statement| &statement.file);
        files
            .map(|file| format!("{file}: names no datum; taken to be on {:?}", datum.name))
            .collect()
    }
}

/// A key that is greater for the fuller of two statements, and equal only if they are identical.
fn detail(crs: &Crs, meaning: &System) -> impl Ord + use<> {
    let System { horizontal, vertical } = meaning;
    let known = [
        horizontal.is_stated(),
        horizontal.datum.is_some(),
        crs.to_wkt().is_some(),
        horizontal.code.is_some(),
        vertical.datum.is_some(),
        vertical.code.is_some(),
        vertical.unit.is_some(),
    ];
    let doubles: Vec<u64> = crs.geo_doubles.iter().map(|value| value.to_bits()).collect();
    (known, crs.wkt.clone(), crs.geo_ascii.clone(), crs.geo_keys.clone(), doubles)
}
