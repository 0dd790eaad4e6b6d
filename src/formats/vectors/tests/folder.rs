//! A temporary folder of vector files, and the checks that the tests of all formats share.

use std::fs;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::formats::vectors::{VectorFile, read_features, split_layer};
use crate::geometry::in_exact_range;
use crate::random::SplitMix64;

pub(super) struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    fn try_read(&self, argument: &str) -> Result<VectorFile> {
        let (path, layer) = split_layer(&self.path(argument));
        read_features(&path, layer.as_deref())
    }

    /// `argument` may name a layer.
    pub fn read(&self, argument: &str) -> VectorFile {
        self.try_read(argument).unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, argument: &str, message: &str) {
        let error = self.try_read(argument).unwrap_err().to_string();
        assert!(error.starts_with(self.0.path().to_str().unwrap()), "{error}");
        assert!(error.contains(message), "{error}");
    }

    /// Damages the file `name` in many ways. Reading `argument` must then give sound shapes or a
    /// plain error, and each of the two must occur.
    pub fn assert_survives_damage(&self, name: &str, argument: &str) {
        let (sound, mut random) = (fs::read(self.path(name)).unwrap(), SplitMix64(13));
        // Zeros are mostly padding.
        let used: Vec<usize> = (0..sound.len()).filter(|&index| sound[index] != 0).collect();
        let mut outcomes = [0; 2];
        for _ in 0..1000 {
            let mut bytes = sound.clone();
            for _ in 0..=random.below(3) {
                let near =
                    used[random.below(used.len() as u64) as usize] + random.below(4) as usize;
                let here = near.saturating_sub(2).min(bytes.len() - 1);
                match random.below(12) {
                    0 => bytes.truncate(here + 1),
                    1 if here > 0 => drop(bytes.remove(here)),
                    2 => bytes.insert(here, sound[near % sound.len()]),
                    3 => bytes[here..].iter_mut().take(4).for_each(|byte| *byte = 0xff),
                    4 | 5 => bytes[here] = random.below(14) as u8,
                    6 | 7 => bytes[here] = b"0123456789e-"[random.below(12) as usize],
                    _ => bytes[here] ^= 1 << random.below(8),
                }
            }
            match self.write(name, &bytes).try_read(argument) {
                Ok(VectorFile { features, .. }) => {
                    for shape in features.lines.iter().chain(features.polygons.iter().flatten()) {
                        let is_sound = |&[x, y, z]: &[f64; 3]| {
                            in_exact_range(x) && in_exact_range(y) && !z.is_infinite()
                        };
                        assert!(!shape.is_empty() && shape.iter().all(is_sound), "{shape:?}");
                    }
                    outcomes[0] += 1;
                }
                Err(Error::Input { path, .. }) if path.starts_with(self.0.path()) => {
                    outcomes[1] += 1
                }
                Err(error) => panic!("{error} for {bytes:?}"),
            }
        }
        assert!(outcomes.iter().all(|&count| count >= 5), "{outcomes:?}");
        self.write(name, sound);
    }
}

/// Checks that a file has just the shapes in `wkt`, and one warning for each of `warnings`.
#[track_caller]
pub(super) fn assert_holds(file: &VectorFile, wkt: &str, warnings: &[&str]) {
    // As text, NaN equals NaN.
    let shown =
        |file: &VectorFile| format!("{:?}", (&file.features.lines, &file.features.polygons));
    assert_eq!(shown(file), shown(&Folder::new().write("due.wkt", wkt).read("due.wkt")));
    assert_eq!(file.warnings.len(), warnings.len(), "{:?}", file.warnings);
    for (warning, words) in file.warnings.iter().zip(warnings) {
        let text = &warning.text;
        assert!(text.starts_with(&file.features.name) && text.contains(words), "{text}");
    }
}

/// Checks that `line` follows a circle closely, and returns the angle that it spans in degrees,
/// positive if it runs counter-clockwise.
#[track_caller]
pub(super) fn angle_along_circle(line: &[[f64; 3]], [x, y]: [f64; 2], radius: f64) -> f64 {
    let chord_angle = |chord: &[[f64; 3]]| {
        let [[ax, ay], [bx, by]] = [chord[0], chord[1]].map(|end| [end[0] - x, end[1] - y]);
        assert!(
            [ax.hypot(ay), bx.hypot(by)].iter().all(|r| (r - radius).abs() < 1e-9),
            "{chord:?}"
        );
        assert!(radius - (ax + bx).hypot(ay + by) / 2.0 <= 0.01, "{chord:?}");
        (ax * by - ay * bx).atan2(ax * bx + ay * by).to_degrees()
    };
    (line.windows(2).map(chord_angle).sum::<f64>() * 1e6).round() / 1e6
}
