//! LandXML, glTF and the PLY's coordinate system, through the commands that write and read them.

use serde_json::Value;

use crate::common::assert_mentions;
use crate::meshes::Folder;

#[test]
fn cluster_steps_solve_and_export_give_the_same_landxml_and_gltf() {
    let folder = Folder::new();
    folder.write("road.wkt", "LINESTRING (652010 6860010, 652025 6860020, 652030 6860040)");
    // The heights are in feet, so each path must convert them.
    let input = "kept.xyz --crs EPSG:2154+6360 --breaklines road.wkt";
    folder.run(&format!("solve {input} -o whole.mwt"));
    for format in ["landxml", "glb"] {
        folder.run(&format!("solve {input} --max-edge 20 -o solved.{format}"));
        folder.run(&format!("export whole.mwt --max-edge 20 -o exported.{format}"));
        folder.run(&format!("plan {input} --max-edge 20 -o steps.{format} --work-dir {format}"));
        let status = || -> Value {
            serde_json::from_str(&folder.run(&format!("status {format} --json"))).unwrap()
        };
        for index in 0..status()["stages"].as_array().unwrap().len() {
            let stage = &status()["stages"][index];
            let name = stage["stage"].as_str().unwrap();
            for task in 0..stage["tasks"].as_u64().unwrap() {
                folder.run(&format!("step --work-dir {format} --stage {name} --task {task}"));
            }
        }
        let [solved, exported, steps] =
            ["solved", "exported", "steps"].map(|name| folder.read(&format!("{name}.{format}")));
        assert!(solved == exported && solved == steps, "{format}");
    }
    assert_mentions(&folder.text("steps.landxml"), &["<F>", "desc=\"inner breakline\""]);
    assert_eq!(gltf::Gltf::from_slice(&folder.read("steps.glb")).unwrap().meshes().len(), 1);
}

#[test]
fn a_box_has_the_same_triangles_in_each_format() {
    let folder = Folder::new();
    for format in ["ply", "xml", "glb"] {
        let flags = "--bounds 652000,6860000,652030,6860030 -q";
        assert_eq!(folder.fail(0, &format!("export kept.mwt -o part.{format} {flags}")), "");
    }
    let triangles = folder.info("part.ply")["triangles"].as_u64().unwrap() as usize;
    assert!((1..69).contains(&triangles));
    assert_eq!(folder.text("part.xml").matches("<F>").count(), triangles);
    assert_mentions(&folder.text("part.xml"), &["<Surface name=\"MWT 652000 6860000\">"]);
    let model = gltf::Gltf::from_slice(&folder.read("part.glb")).unwrap();
    assert_eq!(model.accessors().last().unwrap().count(), 3 * triangles);
}

#[test]
fn each_command_warns_of_a_unit_that_it_assumes_and_a_refusal_loses_nothing() {
    let folder = Folder::new();
    folder.write("kite.wkt", "POLYGON ((0 0, 400 -300, 800 0, 400 300, 0 0))");
    folder.run("solve kept.xyz -o plain.mwt");
    for command in ["solve kept.xyz", "polygon kite.wkt", "export plain.mwt"] {
        for name in ["a.xml", "a.glb"] {
            let said = folder.fail(0, &format!("{command} -o {name} -q"));
            assert_mentions(&said, &[name, "taken to be in metres", "--crs"]);
        }
    }
    let before = folder.read("a.xml");
    folder.expect("export kept.mwt -o a.xml --max-edge 0.001", 1, "LandXML needs one");
    assert!(folder.read("a.xml") == before);
    folder.expect("export kept.mwt -o a.glb --max-edge 0.001", 0, "no triangle is left");
    folder.expect("solve a.glb -o b.ply", 1, "a binary glTF model, which is not read as points");
}

#[test]
fn a_ply_states_its_system_and_a_prj_may_add_to_it_but_not_contradict_it() {
    let folder = Folder::new();
    folder.write("kept.ply", include_bytes!("../data/comments-1-crs.ply"));
    folder.expect("verify kept.ply --points kept.xyz", 0, "valid and locally minimal");
    assert_eq!(folder.info("kept.ply")["crs"], "EPSG:2154");
    for (prj, taken, warning) in [
        ("EPSG:2154+5720", "EPSG:2154+5720", ""),
        ("EPSG:32631", "EPSG:2154", "kept.prj: not used, since it states EPSG:32631, but kept.ply"),
    ] {
        folder.write("kept.prj", prj.parse::<mintin::Crs>().unwrap().to_wkt().unwrap());
        assert_eq!(folder.info("kept.ply")["crs"], taken);
        let said = folder.fail(0, "info kept.ply");
        assert!(said.contains(warning) && said.is_empty() == warning.is_empty(), "{said}");
    }
}
