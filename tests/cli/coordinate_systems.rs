//! Which files can be mixed, and what the `.prj` then says.

use crate::common::{Sandbox, assert_mentions};

const UTM_ESRI: &str = r#"PROJCS["NAD_1983_UTM_Zone_10N",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",-123.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]"#;
const US_FOOT: &str = r#""US survey foot",0.304800609601219"#;

/// Writes a LAS 1.4 file of three points. `keys` is like "3072=26910 3077=0.3048".
fn write_las(sandbox: &Sandbox, name: &str, keys: &str, text: &str) {
    let (mut words, mut doubles) = (vec![1u16, 1, 0, 0], Vec::new());
    for (id, value) in keys.split_whitespace().filter_map(|key| key.split_once('=')) {
        let (record, word) = value.parse().map(|word| (0, word)).unwrap_or_else(|_| {
            doubles.extend(value.parse::<f64>().unwrap().to_le_bytes());
            (34736, doubles.len() as u16 / 8 - 1)
        });
        words.extend([id.parse().unwrap(), record, 1, word]);
        words[3] += 1;
    }
    let directory = words.into_iter().flat_map(u16::to_le_bytes).collect();
    let mut header = las::Builder::from((1, 4));
    header.has_wkt_crs = keys.is_empty();
    for (record_id, data) in [(34735, directory), (34736, doubles), (2112, text.into())] {
        let user_id = "LASF_Projection".into();
        header.vlrs.push(las::Vlr { user_id, record_id, data, ..Default::default() });
    }
    let path = sandbox.path(&format!("{name}.las"));
    let mut writer = las::Writer::from_path(path, header.into_header().unwrap()).unwrap();
    let east = 10.0 * sandbox.list(".").len() as f64;
    for [x, y] in [[east, 0.0], [east + 5.0, 1.0], [east, 7.0]] {
        writer.write_point(las::Point { x, y, ..Default::default() }).unwrap();
    }
    writer.close().unwrap();
}

fn wkt1(codes: &str) -> String {
    codes.parse::<mintin::Crs>().unwrap().to_wkt().unwrap()
}

/// A compound system in WKT2 as laspy writes it, where only the whole has a code.
fn wkt2(code: u32, datum: &str, method: &str, parameters: &[(&str, f64)], heights: &str) -> String {
    let list: String =
        parameters.iter().map(|(name, value)| format!(r#",PARAMETER["{name}",{value}]"#)).collect();
    format!(
        r#"COMPOUNDCRS["both",PROJCRS["map",BASEGEOGCRS["base",DATUM["{datum}"]],CONVERSION["grid",METHOD["{method}"]{list}],CS[Cartesian,2],AXIS["X",east],AXIS["Y",north],LENGTHUNIT["metre",1]],VERTCRS["z",VDATUM["{heights}"],CS[vertical,1],AXIS["H",up,LENGTHUNIT["metre",1]]],ID["EPSG",{code}]]"#
    )
}

fn surveys() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, keys) in [
        ("metres", "1024=1 3072=26910 3076=9001 4096=5703 4099=9001"),
        ("feet", "1024=1 3072=26910 3076=9001 4096=5703 4099=9003"),
        ("by-datum", "1024=1 3072=26910 3076=9001 4096=5103 4099=9001"),
        ("only-metres", "1024=1 3076=9001 4099=9001"),
        ("only-feet", "1024=1 3076=9003 4099=9003"),
        ("own-unit", "1024=1 3072=26910 3076=32767 3077=0.3048"),
        (
            "own-projection",
            "1024=1 2048=4269 3072=32767 3074=32767 3075=1 3076=9001 3080=-123.0 3081=0.0 \
             3082=500000.0 3083=0.0 3092=0.9996",
        ),
    ] {
        write_las(&sandbox, name, keys, "");
    }
    let esri_heights = |unit| {
        format!(
            r#"{UTM_ESRI},VERTCS["z",VDATUM["North_American_Vertical_Datum_1988"],UNIT[{unit}]]"#
        )
    };
    let france = |code, year| {
        let parameters = [
            ("Latitude of false origin", 46.5),
            ("Longitude of false origin", 3.0),
            ("Latitude of 1st standard parallel", 49.0),
            ("Latitude of 2nd standard parallel", 44.0),
            ("Easting at false origin", 700_000.0),
            ("Northing at false origin", 6_600_000.0),
        ];
        let heights = format!("Nivellement General de la France - IGN{year}");
        let datum = "Reseau Geodesique Francais 1993 v1";
        wkt2(code, datum, "Lambert Conic Conformal (2SP)", &parameters, &heights)
    };
    let dutch = [
        ("Latitude of natural origin", 52.1561605555556),
        ("Longitude of natural origin", 5.38763888888889),
        ("Scale factor at natural origin", 0.9999079),
        ("False easting", 155_000.0),
        ("False northing", 463_000.0),
    ];
    let on_datum = |name| UTM_ESRI.replace("D_North_American_1983", name);
    for (name, text) in [
        ("metres-text", wkt1("EPSG:26910+5703")),
        ("feet-text", wkt1("EPSG:26910+6360")),
        ("esri", UTM_ESRI.into()),
        ("esri-metres", esri_heights(r#""Meter",1.0"#)),
        ("esri-feet", esri_heights(US_FOOT)),
        ("mainland", france(5698, 69)),
        ("corsica", france(5699, 78)),
        ("dutch-1", wkt1("EPSG:7415")),
        (
            "dutch-2",
            wkt2(7415, "Amersfoort", "Oblique Stereographic", &dutch, "Normaal Amsterdams Peil"),
        ),
        ("underscores", on_datum("European_Terrestrial_Reference_System_1989")),
        ("spaces", on_datum("European Terrestrial Reference System 1989")),
    ] {
        write_las(&sandbox, name, "", &text);
    }
    write_las(&sandbox, "bit-clear", "1024=1 3072=26911", &wkt1("EPSG:26910"));
    sandbox
}

fn prj(sandbox: &Sandbox) -> String {
    String::from_utf8(sandbox.read("out.prj")).unwrap()
}

#[test]
fn different_systems_are_refused_with_what_differs() {
    let sandbox = surveys();
    for (a, b, words) in [
        ("metres", "feet", ["height unit", "US survey foot", "metre"]),
        ("feet", "metres-text", ["height unit", "EPSG:26910+6360", "EPSG:26910+5703"]),
        ("esri-metres", "esri-feet", ["height unit", "US survey foot", "metre"]),
        ("only-metres", "only-feet", ["unit of x and y", "US survey foot", "metre"]),
        ("mainland", "corsica", ["height datum", "IGN69", "IGN78"]),
    ] {
        for files in [format!("{a}.las {b}.las"), format!("{b}.las {a}.las")] {
            let message = sandbox.fail(1, &format!("solve {files} -o out.ply"));
            assert_mentions(&message, &words);
            assert_mentions(&message, &[a, b, "--crs"]);
        }
    }
    assert_mentions(
        &sandbox.fail(1, "solve feet.las esri.las metres.las -o out.ply"),
        &["height unit"],
    );
}

#[test]
fn one_system_in_two_notations_gives_one_prj_in_either_order() {
    let sandbox = surveys();
    for (a, b, kept) in [
        ("feet", "feet-text", "NAVD88 height (ftUS)"),
        ("dutch-1", "dutch-2", "Normaal Amsterdams Peil"),
        ("underscores", "spaces", "Terrestrial"),
        ("esri", "metres", "NAVD88 height"),
        ("own-projection", "metres", "NAVD88 height"),
        ("by-datum", "metres", "NAVD88 height"),
    ] {
        let [forward, backward] = [[a, b], [b, a]].map(|[first, second]| {
            let messages = sandbox.solve(&format!("{first}.las {second}.las")).messages;
            assert!(!messages.contains("warning"), "{messages}");
            prj(&sandbox)
        });
        assert_eq!(forward, backward);
        assert_mentions(&forward, &[kept]);
    }
}

#[test]
fn the_prj_says_what_the_keys_say() {
    let sandbox = surveys();
    sandbox.solve("feet.las");
    assert_mentions(&prj(&sandbox), &["COMPD_CS", "Vertical Datum 1988", "US survey foot", "6360"]);

    sandbox.solve("own-unit.las");
    assert_mentions(
        &prj(&sandbox),
        &[r#"UNIT["foot",0.3048]]"#, r#""false_easting",1640419.9475"#],
    );

    assert_mentions(&sandbox.solve("bit-clear.las").messages, &["warning", "WKT bit is clear"]);
    assert_mentions(&prj(&sandbox), &["UTM zone 11N"]);
}

#[test]
fn the_flag_takes_a_height_system_and_codes_that_the_table_lacks() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xyz", "0 0 1\n5 1 2\n0 7 3\n");
    for name in ["EPSG:26910+5703", "EPSG:32500+5703"] {
        sandbox.succeed(&format!("solve a.xyz --crs {name} -o a.mwt"));
        assert_mentions(&sandbox.succeed("info a.mwt"), &[name]);
    }
    sandbox.solve("a.xyz --crs EPSG:26910+5703");
    assert_mentions(&prj(&sandbox), &["UTM zone 10N", "NAVD88 height"]);

    assert_mentions(
        &sandbox.fail(2, "info a.xyz --crs EPSG:5703+26910"),
        &["--crs", "comes first"],
    );
    sandbox.write("shape.prj", "POINT (1 2)");
    assert_mentions(
        &sandbox.fail(2, "info a.xyz --crs shape.prj"),
        &["shape.prj", "no well-known"],
    );
}
