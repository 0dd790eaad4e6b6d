//! Meshes as a user handles them: the formats, `export`, `info`, `verify` and `render`.

use crate::common::Sandbox;
use serde_json::{Value, json};

/// A folder that starts with the kept sample as `kept.mwt`, and its points as `kept.xyz`.
pub struct Folder(Sandbox);

impl std::ops::Deref for Folder {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(Sandbox::new());
        folder.write("kept.mwt", include_bytes!("../data/version-1.mwt"));
        folder.write("kept.xyz", include_bytes!("../data/version-1.xyz"));
        folder
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// Runs a command that must exit with `code` and say `words`. Returns its standard output.
    #[track_caller]
    pub fn expect(&self, arguments: &str, code: i32, words: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert_eq!(output.status.code(), Some(code), "{arguments}: {err}");
        assert!(out.contains(words) || err.contains(words), "{arguments}: {out}{err}");
        out
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> String {
        self.expect(arguments, 0, "")
    }

    pub fn info(&self, name: &str) -> Value {
        serde_json::from_str(&self.run(&format!("info {name} --json"))).unwrap()
    }

    /// The width of a PNG, and its pixels.
    pub fn picture(&self, name: &str) -> (usize, Vec<[u8; 3]>) {
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(self.read(name))).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        (reader.next_frame(&mut bytes).unwrap().width as usize, bytes.as_chunks().0.to_vec())
    }
}

/// A square grid with a step of 0.1, as text.
fn grid(side: u32, height: impl Fn(f64, f64) -> f64) -> String {
    let points = (0..side * side).map(|i| (f64::from(i % side) / 10.0, f64::from(i / side) / 10.0));
    points.map(|(x, y)| format!("{x} {y} {}\n", height(x, y))).collect()
}

#[test]
fn the_kept_version_1_file_still_reads() {
    let folder = Folder::new();
    folder.expect("verify kept.mwt --points kept.xyz", 0, "valid and locally minimal");
    let info = folder.info("kept.mwt");
    let facts = ["vertices", "triangles", "optimal", "epsg", "lattice_step", "weight"];
    let facts = facts.map(|key| &info[key]);
    assert_eq!(json!(facts), json!([40, 69, true, 2154, 0.01, 1037.398039408106]));
}

#[test]
fn the_kept_files_with_comments_of_version_1_still_read() {
    let folder = Folder::new();
    folder.write("kept.ply", include_bytes!("../data/comments-1.ply"));
    folder.write("kept.obj", include_bytes!("../data/comments-1.obj"));
    let facts = |name: &str| {
        let info = folder.info(name);
        let keys = ["vertices", "triangles", "hull_vertices", "optimal", "constrained"];
        json!([keys.map(|key| &info[key]), info["lattice_step"], info["weight"]])
    };
    folder.expect("verify kept.ply --points kept.xyz", 0, "valid and locally minimal");
    assert_eq!(facts("kept.ply"), facts("kept.mwt"));
    folder.expect("verify kept.obj", 0, "no fault found");
    assert_eq!(facts("kept.obj")[0], json!([12, 16, 8, true, true]));

    // The OBJ is a polygon with a hole. No triangle may go, inside or at the border.
    let text = folder.text("kept.obj");
    let faces: Vec<_> = text.split_inclusive('\n').filter(|line| line.starts_with("f ")).collect();
    assert_eq!(faces.len(), 16);
    for face in faces {
        folder.write("gap.obj", text.replace(face, ""));
        folder.expect("verify gap.obj", 1, "a triangle is missing");
    }
}

#[test]
fn the_prj_of_another_dataset_is_never_changed() {
    let other_system = mintin::Crs::from_epsg(32631).unwrap().to_wkt().unwrap();
    for (dataset, prj) in [
        ("site.shp", "site.prj"),
        ("site.SHP", "site.PRJ"),
        ("site.asc.gz", "site.prj"),
        ("site.tif", "site.prj"),
        ("site.ply", "site.prj"),
    ] {
        let folder = Folder::new();
        folder.write(dataset, "");
        folder.write(prj, &other_system);
        let words = format!("{prj}: left as it was, since it also serves {dataset}");
        folder.expect("export kept.mwt -o site.2dm", 0, &words);
        assert_eq!((folder.text(prj), folder.list(".").len()), (other_system.clone(), 5));
    }

    let folder = Folder::new();
    folder.write("kept.prj", &other_system);
    folder.expect("solve kept.xyz --crs EPSG:2154 -o kept.2dm", 0, "kept.xyz; programs will not");
    folder.expect("solve kept.xyz --crs none -o kept.obj", 0, "left as it was");
    std::os::unix::fs::symlink("kept.prj", folder.path("linked.prj")).unwrap();
    folder.expect("export kept.mwt -o linked.ply", 0, "also serves kept.prj");
    assert_eq!(folder.text("kept.prj"), other_system);

    folder.write("bare.shp", "");
    folder.expect("export kept.mwt -o bare.ply", 0, "bare.prj: not written");
    assert!(!folder.path("bare.prj").exists());

    // A mesh's own is replaced, and one that is right is shared without a word.
    folder.write("own.prj", &other_system);
    folder.write("own.json", "{}");
    assert_eq!(folder.fail(0, "export kept.mwt -o own.ply -q"), "");
    assert_eq!(folder.fail(0, "export kept.mwt -o own.obj -q"), "");
    assert_eq!(folder.info("own.ply")["epsg"], 2154);
}

#[test]
fn geojson_without_a_coordinate_system_gets_a_warning() {
    let folder = Folder::new();
    folder.write("kite.wkt", "POLYGON ((0 0, 400 -300, 800 0, 400 300, 0 0))");
    folder.run("solve kept.xyz -o plain.mwt");
    for command in ["solve kept.xyz", "polygon kite.wkt", "export plain.mwt"] {
        folder.expect(&format!("{command} -o a.geojson -q"), 0, "take its x and y for degrees");
        assert_eq!(folder.fail(0, &format!("{command} -o a.ply -q")), "");
    }
    assert_eq!(folder.fail(0, "export kept.mwt -o b.geojson -q"), "");
}

#[test]
fn export_gives_the_bytes_of_solve_however_the_points_are_split() {
    let folder = Folder::new();
    let text = folder.text("kept.xyz");
    let lines: Vec<_> = text.lines().rev().collect();
    folder.write("a.xyz", lines[..25].join("\n"));
    folder.write("b.xyz", lines[20..].join("\n"));
    folder.run("solve kept.xyz --crs EPSG:2154 -o whole.mwt");
    for cut in ["", " --max-edge 15"] {
        for format in ["mwt", "ply", "obj", "2dm", "geojson", "xml", "glb"] {
            folder.run(&format!("solve b.xyz a.xyz --crs EPSG:2154 -o solved.{format}{cut}"));
            folder.run(&format!("export whole.mwt -o exported.{format}{cut}"));
            let [solved, exported] =
                ["solved", "exported"].map(|s| folder.read(&format!("{s}.{format}")));
            assert!(solved == exported, "{format}{cut}");
        }
    }
}

#[test]
fn text_formats_hold_every_digit_and_the_coordinate_system() {
    let folder = Folder::new();
    for format in ["ply", "obj", "2dm"] {
        folder.run(&format!("export kept.mwt -o {format}.{format}"));
        folder.expect(&format!("verify {format}.{format} --points kept.xyz"), 0, "40 vertices");
        assert!(folder.text(&format!("{format}.prj")).starts_with("PROJCS["));
        assert_eq!(folder.info(&format!("{format}.{format}"))["epsg"], 2154);
    }
    assert!(folder.text("2dm.2dm").contains("\nE3T 69 "));

    folder.run("export kept.mwt -o mesh.geojson");
    let geojson: Value = serde_json::from_slice(&folder.read("mesh.geojson")).unwrap();
    assert_eq!(geojson["crs"]["properties"]["name"], "urn:ogc:def:crs:EPSG::2154");
    let chunk = mintin::MwtReader::open(folder.path("kept.mwt")).unwrap().read_chunk(0).unwrap();
    let rings = chunk
        .triangles
        .iter()
        .map(|&[a, b, c]| json!(vec![[a, b, c, a].map(|id| chunk.position(id))]));
    let features = geojson["features"].as_array().unwrap();
    assert!(features.iter().map(|feature| feature["geometry"]["coordinates"].clone()).eq(rings));

    folder.expect("export kept.mwt -o none.geojson --max-edge 0.001", 0, "no triangle is left");
    let geojson: Value = serde_json::from_slice(&folder.read("none.geojson")).unwrap();
    assert_eq!(geojson["features"], json!([]));
}

#[test]
fn max_edge_keeps_an_edge_of_just_that_length_and_verify_says_what_it_cannot_check() {
    let folder = Folder::new();
    // The sides are 0.3, 0.4 and 0.5, though in f64 the longest comes out above 0.5.
    folder.write("four.xy", "1000.3 7.7\n1000.6 7.7\n1000.3 8.1\n1009 15\n");
    folder.run("solve four.xy -o cut.ply --max-edge 0.5 --report report.json");
    let report: Value = serde_json::from_slice(&folder.read("report.json")).unwrap();
    let info = folder.info("cut.ply");
    assert_eq!(json!([info["vertices"], info["triangles"], report["triangles"]]), json!([4, 1, 2]));
    folder.expect("verify cut.ply --points four.xy", 0, "not checked: gaps");

    folder.run("export kept.mwt -o part.ply --bounds 652000,6860000,652030,6860030");
    let said = folder.expect("verify part.ply --points kept.xyz", 0, "not checked: gaps");
    let inside = &folder.info("part.ply")["vertices"];
    assert!(*inside != 40 && said.contains(&format!("match the {inside} input points")), "{said}");
}

#[test]
fn verify_names_a_lost_an_extra_and_a_raised_point() {
    let folder = Folder::new();
    let points = folder.text("kept.xyz");
    let (first, rest) = points.split_once('\n').unwrap();
    let place = first.rsplit_once(' ').unwrap().0;
    let named = "at (652011, 6860046.62)";
    let check = |points: String, code, words: &str| {
        folder.write("other.xyz", points);
        folder.expect("verify kept.mwt --points other.xyz", code, words);
    };
    check(
        format!("{points}652020 6860020.5 3\n"),
        1,
        "point at (652020, 6860020.5) is not a vertex",
    );
    check(rest.into(), 1, &format!("{named} is not among the input"));
    check(format!("{place} 99\n{rest}"), 1, &format!("{named} has another z"));
    check(format!("{place} 99\n{points}"), 0, "match the 41 input points");
    check(format!("{place} 99\n{points}"), 0, "not checked: the heights");
}

#[test]
fn info_describes_point_files() {
    let folder = Folder::new();
    folder.write("grid.xyz", grid(5, |x, _| -x));
    let info = folder.info("grid.xyz");
    let facts = ["kind", "points", "min", "max", "lattice_step", "crs"].map(|key| &info[key]);
    assert_eq!(json!(facts), json!(["points", 25, [0.0, 0.0, -0.4], [0.4, 0.4, 0.0], 0.1, null]));
    folder.expect("info grid.xyz", 0, "points            25\n");
}

#[test]
fn render_draws_edges_when_they_have_room_and_else_shades_from_the_north_west() {
    let folder = Folder::new();
    folder.write("hill.xyz", grid(41, |x, y| -(x - 2.0).hypot(y - 2.0)));
    folder.run("solve hill.xyz -o hill.ply");
    let lightness =
        |[red, green, blue]: [u8; 3]| u32::from(red) + u32::from(green) + u32::from(blue);

    folder.run("render hill.ply -o far.png --size 100");
    let (width, pixels) = folder.picture("far.png");
    assert!(lightness(pixels[30 * width + 30]) > lightness(pixels[70 * width + 70]) + 80);
    assert_eq!(pixels.len(), 100 * 100);
    assert!(pixels.iter().all(|&pixel| lightness(pixel) > 250));

    // An edge of the grid runs along the centres of column 50.
    folder.run("render hill.ply -o near.png --size 100 --bounds 0.899,1,1.099,1.1");
    let (width, pixels) = folder.picture("near.png");
    assert_eq!((width, pixels.len()), (100, 5000));
    assert!(lightness(pixels[25 * width + 50]) < 150 && lightness(pixels[25 * width + 55]) > 500);

    folder.run("render hill.ply -o near.svg");
    assert_eq!(folder.text("near.svg").matches('Z').count(), 3200);
    folder.run("render hill.ply -o far.svg --size 100");
    assert!(folder.text("far.svg").contains("data:image/png;base64,iVBORw0KGgo"));
}

#[test]
fn render_marks_unproven_regions() {
    let folder = Folder::new();
    let mesh = "v 0 0 0\nv 100 0 0\nv 0 100 0\nf 1 2 3\n";
    let comments = [
        "version 1",
        "constrained false",
        "hull_vertices 3",
        "weight 1",
        "lower_bound 0",
        "optimal false",
        r#"unproven_region {"bounds":[20,20,40,40],"vertices":3,"gap":1,"limited_by_memory":false}"#,
    ];
    folder.write("mesh.obj", comments.map(|line| format!("# mintin {line}\n")).concat() + mesh);
    folder.run("render mesh.obj -o mesh.png --size 100 --bounds 0,0,100,100");
    let (width, pixels) = folder.picture("mesh.png");
    let red = (0..width).filter(|column| pixels[70 * width + column] == [220, 30, 30]);
    assert_eq!(red.collect::<Vec<_>>(), [16, 17, 42, 43]);
    folder.run("render mesh.obj -o mesh.svg");
    assert!(folder.text("mesh.svg").contains("#dc1e1e"));
}

#[test]
fn a_refusal_names_its_cause_and_leaves_the_output_as_it_was() {
    let folder = Folder::new();
    let kept = folder.read("kept.mwt");
    folder.write("short.mwt", &kept[..kept.len() - 1]);
    folder.write("later.mwt", [&kept[..8], &[3], &kept[9..]].concat());
    folder.write("flipped.mwt", [&kept[..50], &[kept[50] ^ 1], &kept[51..]].concat());
    folder.write("old.ply", "old");
    for (arguments, code, words) in [
        ("export short.mwt -o old.ply", 1, "short.mwt: truncated"),
        ("export later.mwt -o old.ply", 1, "format version 3"),
        ("export flipped.mwt -o old.ply", 1, "checksum"),
        ("export kept.xyz -o old.ply", 1, "not a .mwt file"),
        ("export kept.mwt -o old.ply --bounds 0,0,1,1", 1, "no vertex"),
        ("export kept.mwt -o old.ply --max-edge 0", 2, "--max-edge"),
        ("export kept.mwt -o old.ply --memory 1M", 1, "too small"),
        ("export kept.mwt -o missing/new.ply", 1, "missing/new.ply: cannot write"),
        ("export kept.mwt -o new.stl", 2, "must end in"),
        ("export kept.mwt -o ./kept.mwt --max-edge 1", 2, "would replace"),
        ("verify flipped.mwt", 1, "checksum"),
        ("verify old.ply", 1, "not a PLY file"),
        ("verify kept.mwt --class 2", 2, "--points"),
        ("info absent.mwt", 1, "absent.mwt"),
        ("render kept.mwt -o new.jpg", 2, ".png or .svg"),
        ("render kept.mwt -o new.png --bounds 0,0,1,1", 1, "misses the mesh"),
        ("render kept.mwt -o new.png --size 30000 --memory 128M", 1, "--size 30000"),
    ] {
        folder.expect(arguments, code, words);
    }
    assert_eq!((folder.text("old.ply"), folder.read("kept.mwt")), ("old".into(), kept));
    assert_eq!(folder.list(".").len(), 6);
}
