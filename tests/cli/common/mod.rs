//! Runs the command in a folder of its own, and checks every mesh that it writes.

pub mod mesh;

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

use self::mesh::Ply;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_mintin");

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) % bound
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for end in (1..items.len()).rev() {
            items.swap(end, self.below(end as u64 + 1) as usize);
        }
    }

    /// Integer points in a square, with integer heights.
    pub fn points(&mut self, count: usize, side: u64) -> Vec<[f64; 3]> {
        (0..count).map(|_| [side, side, 1000].map(|bound| self.below(bound) as f64)).collect()
    }

    /// Points in a square with a round lake, which the tiles leave as a region.
    pub fn shore(&mut self, count: usize) -> Vec<[f64; 3]> {
        let side = 100.0 * (count as f64).sqrt();
        let mut points = self.points(count, side as u64);
        points.retain(|[x, y, _]| (x - side / 2.0).hypot(y - side / 2.0) > 1500.0);
        points
    }
}

pub struct Sandbox(tempfile::TempDir);

/// A finished `solve`.
pub struct Solved {
    pub bytes: Vec<u8>,
    pub mesh: Ply,
    pub report: Value,
    pub messages: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn write_points(&self, name: &str, points: &[[f64; 3]]) {
        let mut text = String::new();
        points.iter().for_each(|[x, y, z]| writeln!(text, "{x} {y} {z}").unwrap());
        self.write(name, text);
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The sorted names in a folder.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    /// `mintin` with arguments that hold no spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    /// Like a full disk: no file can grow past this many blocks of 512 bytes.
    pub fn command_with_file_limit(&self, blocks: u64, line: &str) -> Command {
        let mut command = Command::new("sh");
        let script = format!("ulimit -f {blocks} && exec \"$0\" \"$@\"");
        command
            .current_dir(self.0.path())
            .args(["-c", &script, PROGRAM])
            .args(line.split_whitespace());
        command
    }

    /// Returns standard output.
    pub fn succeed(&self, line: &str) -> String {
        String::from_utf8(expect_exit(&mut self.command(line), 0).stdout).unwrap()
    }

    /// Returns standard error.
    pub fn fail(&self, code: i32, line: &str) -> String {
        messages(&expect_exit(&mut self.command(line), code))
    }

    /// Solves to `out.ply`, and checks the mesh and its report.
    pub fn solve(&self, arguments: &str) -> Solved {
        self.solve_with(&mut self.command(&format!("solve {arguments}")))
    }

    pub fn solve_with(&self, command: &mut Command) -> Solved {
        let output = expect_exit(command.args(["-o", "out.ply", "--report", "report.json"]), 0);
        let bytes = self.read("out.ply");
        let report = serde_json::from_slice(&self.read("report.json")).unwrap();
        let mesh = Ply::parse(&bytes);
        mesh.check_against(&report);
        Solved { bytes, mesh, report, messages: messages(&output) }
    }
}

pub fn messages(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

pub fn expect_exit(command: &mut Command, code: i32) -> Output {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{command:?}: {}", messages(&output));
    output
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    assert!(!words.is_empty() && !words.contains(&""), "nothing to look for");
    for word in words {
        assert!(text.contains(word), "{word:?} is not in {text:?}");
    }
}
