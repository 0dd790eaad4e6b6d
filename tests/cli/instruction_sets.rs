//! `MINTIN_SIMD` picks the instruction set, and never changes the result.

use crate::common::{Random, Sandbox, assert_mentions, expect_exit, messages};

#[test]
fn every_name_gives_the_same_bytes_and_only_an_unusable_one_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write_points("in.xyz", &Random(1).points(600, 1000));
    let solve = |name: &str| {
        let mut command = sandbox.command(&format!("solve in.xyz -o {name}.ply"));
        let output = expect_exit(command.env("MINTIN_SIMD", name), 0);
        (messages(&output), sandbox.read(&format!("{name}.ply")))
    };
    let (said, reference) = solve("baseline");
    assert!(!said.contains("MINTIN_SIMD"), "{said}");
    let (said, bytes) = solve("mmx");
    assert_mentions(&said, &["warning", "MINTIN_SIMD=mmx", "no instruction set", "baseline"]);
    assert!(bytes == reference);

    let choices = said.lines().find_map(|line| line.split_once("the choices here are ")).unwrap().1;
    for name in ["sse2", "sse4.2", "avx2", "avx512", "neon"] {
        let (said, bytes) = solve(name);
        assert_eq!(said.contains("this processor lacks it"), !choices.contains(name), "{said}");
        assert!(bytes == reference, "{name}");
    }
}
