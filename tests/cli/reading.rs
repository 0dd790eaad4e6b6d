//! Inputs in any form give one mesh.

use std::fs::{self, File};
use std::process::Command;

use crate::common::{PROGRAM, Random, Sandbox, assert_mentions, expect_exit, messages};

#[test]
fn a_laz_file_and_its_text_give_the_same_mesh() {
    let sandbox = Sandbox::new();
    for name in ["a.laz", "a.las", "a.xyz"] {
        sandbox.succeed(&format!("generate terrain -n 1500 -o {name}"));
    }
    let compressed = sandbox.solve("a.laz");
    assert_eq!(compressed.report["lattice_step"], 0.01);
    assert!(sandbox.solve("a.las").bytes == compressed.bytes);

    let text = String::from_utf8(sandbox.read("a.xyz")).unwrap();
    let saved = format!("\u{feff}Aufmaß Nord\nOst Nord Höhe\n{text}");
    let saved = saved.replace(' ', ";").replace('.', ",").replace('\n', "\r\n");
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox.write("a.csv", utf16);
    let solved = sandbox.solve("a.csv");
    assert!(solved.bytes == compressed.bytes);
    assert_mentions(&solved.messages, &["a.csv", "line 1 was taken as a title"]);

    sandbox.write("piped", zstd::encode_all(text.as_bytes(), 1).unwrap());
    let mut piped = sandbox.command("solve -");
    piped.stdin(File::open(sandbox.path("piped")).unwrap());
    assert!(sandbox.solve_with(&mut piped).bytes == compressed.bytes);
}

#[test]
fn decimals_keep_a_slanted_hull_edge_straight() {
    let sandbox = Sandbox::new();
    let edge: String = (0..10).map(|step| format!("0.{step} {}e-1\n", 3 * step)).collect();
    sandbox.write("a.xy", edge + "5 0\n");
    sandbox.succeed("solve a.xy -o a.ply --report report.json");
    let report: serde_json::Value = serde_json::from_slice(&sandbox.read("report.json")).unwrap();
    assert_eq!([&report["hull_vertices"], &report["triangles"]], [11, 9]);

    sandbox.write("b.xy", "0.30000000000000004 0\n1 1\n2 0\n");
    assert!(sandbox.solve("b.xy").report["lattice_step"].is_null());
}

#[test]
fn a_list_of_many_files_needs_few_open_at_once() {
    let sandbox = Sandbox::new();
    let points = Random(3).points(300, 100_000);
    sandbox.write_points("all.xyz", &points);
    fs::create_dir(sandbox.path("tiles")).unwrap();
    let mut list = String::new();
    for (index, point) in points.chunks(1).enumerate() {
        sandbox.write_points(&format!("tiles/{index}.XYZ"), point);
        list += &format!("{index}.XYZ\n");
    }
    sandbox.write("tiles/list.txt", list);
    let mut limited = Command::new("sh");
    let script = "ulimit -n 100 && exec \"$0\" solve @tiles/list.txt --threads 2 \"$@\"";
    limited.current_dir(sandbox.path("")).args(["-c", script, PROGRAM]);
    assert!(sandbox.solve_with(&mut limited).bytes == sandbox.solve("all.xyz").bytes);
}

#[test]
fn the_flags_reach_the_readers() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", "7 7\n1:0:0\n2:0,5:4\n3:-3:1\n4:9:9\n");
    let flags = "--separator : --decimal comma --columns 3,2 --skip-lines 1 --bounds -1,-5,5,5";
    let solved = sandbox.solve(&format!("a.txt {flags} --crs EPSG:2154"));
    let mut vertices = solved.mesh.vertices;
    vertices.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert_eq!(vertices, [[0.0, 0.0, 0.0], [1.0, -3.0, 0.0], [4.0, 0.5, 0.0]]);
    assert_mentions(&String::from_utf8_lossy(&sandbox.read("out.prj")), &["Lambert-93"]);

    for wrong in ["--columns 1", "--columns 0,1", "--bounds 1,1,0,0", "--dims 4", "--crs EPSG:1"] {
        let flag = wrong.split(' ').next().unwrap();
        assert_mentions(&sandbox.fail(2, &format!("solve a.txt -o b.ply {wrong}")), &[flag]);
    }
}

#[test]
fn missing_heights_are_named_and_then_skipped() {
    let sandbox = Sandbox::new();
    for (marker, code) in [("-9999", 0), ("nan", 1), ("-inf", 1)] {
        sandbox.write("a.xyz", format!("0 0 1\n4 0 2\n0 3 3\n1 1 {marker}\n9 9 {marker}\n"));
        let flag = format!("--nodata {marker}");
        for line in ["info a.xyz", "solve a.xyz -o a.ply"] {
            assert_mentions(&sandbox.fail(code, line), &["a.xyz", &flag]);
        }
        let report = sandbox.solve(&format!("a.xyz {flag}")).report;
        assert_eq!([&report["vertices"], &report["nodata"], &report["duplicates"]], [3, 2, 0]);
        assert_mentions(&sandbox.succeed(&format!("info a.xyz --json {flag}")), &["\"nodata\": 2"]);
    }
}

#[test]
fn a_refusal_names_the_flag_that_settles_it() {
    let sandbox = Sandbox::new();
    for (text, flags, named) in [
        ("9,1.5,2.5,3\n4,5.5,6.5,7\n", "", "--columns"),
        ("x,y,RL,Height\n1,2,3,4\n", "", "--columns"),
        ("x,y,z\n1,2,\n", "", "--columns X,Y"),
        ("0,1\n1.5,2.5\n", "", "--skip-lines 1"),
        ("x\ty\n1,234\t5,678\n", "", "--decimal"),
        ("1 2\n3 four\n", "", "--separator"),
        ("no numbers\n", "", "--skip-lines"),
        ("\0\0\0\0", "", "--raw"),
        ("123", "--raw f32", "--dims"),
        ("1 2\n", "--class 2", "--class"),
    ] {
        sandbox.write("a.txt", text);
        assert_mentions(&sandbox.fail(1, &format!("info a.txt {flags}")), &["a.txt", named]);
    }
}

#[test]
fn a_pipe_is_known_by_its_content() {
    let sandbox = Sandbox::new();
    let piping = |line: &str, text: &str| {
        sandbox.write("piped", zstd::encode_all(text.as_bytes(), 1).unwrap());
        let mut command = sandbox.command(line);
        command.stdin(File::open(sandbox.path("piped")).unwrap());
        command
    };
    let grid = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 2\n1 2\n3 4\n";
    assert!(
        sandbox.solve_with(&mut piping("solve -", grid)).mesh.vertices.contains(&[3.0, 1.0, 4.0])
    );
    let mut obj = piping("solve - -o a.ply", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    assert_mentions(&messages(&expect_exit(&mut obj, 1)), &["OBJ", "convert"]);
}

#[test]
fn a_damaged_laz_file_prints_no_panic() {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate terrain -n 3000 -o a.laz");
    let mut bytes = sandbox.read("a.laz");
    let first_point = u32::from_le_bytes(bytes[96..100].try_into().unwrap()) as usize + 8;
    // Past the first record, the count and the nine sizes of the layers.
    let (start, end) = (first_point + 70, bytes.len() - 40);
    bytes[start..end].fill(0xff);
    sandbox.write("a.laz", bytes);
    let message = sandbox.fail(1, "solve a.laz -o a.ply");
    assert_mentions(&message, &["a.laz", "damaged"]);
    assert!(!message.contains("panicked"), "{message}");
}
