//! Tests that reading and solving together survive damaged polygon files.

use super::polygon::solve_drawing;
use crate::error::Error;
use crate::formats::vectors::tests::damaged_files;
use crate::solver::Effort;
use crate::testing::limits;

#[test]
fn damaged_files_give_a_mesh_or_a_plain_error() {
    let mut meshes = 0;
    for (file, text) in damaged_files() {
        match solve_drawing(&file.drawing, file.summary.frame(), &limits(Effort::Normal)) {
            Ok(solved) => meshes += usize::from(solved.header.optimal),
            Err(Error::Input { .. } | Error::Geometry(_)) => {}
            Err(error) => panic!("{error} for {text}"),
        }
    }
    assert!((500..5000).contains(&meshes), "{meshes}");
}
