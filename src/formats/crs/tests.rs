use super::*;
use crate::random::SplitMix64;

const NAD83: &str = r#"GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#;
const WGS_84: &str = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#;
const NAVD88: &str = r#"VERTCS["NAVD_1988",VDATUM["North_American_Vertical_Datum_1988"],PARAMETER["Vertical_Shift",0.0],PARAMETER["Direction",1.0],UNIT["Meter",1.0]]"#;

/// EPSG:2263, which is in feet, in WKT2 without codes and with its false origin in metres.
const LONG_ISLAND: &str = r#"PROJCRS["Long ""Island""",BASEGEOGCRS["NAD83",DATUM["North American Datum 1983",
  ELLIPSOID["GRS 1980",6378137,298.257222101]]],CONVERSION["zone",METHOD["Lambert Conic Conformal (2SP)"],
  PARAMETER["Latitude of false origin",40.1666666666667,ANGLEUNIT["degree",0.0174532925199433]],
  PARAMETER["Longitude of false origin",-82.2222222222222,ANGLEUNIT["grad",0.015707963267949]],
  PARAMETER["Latitude of 1st standard parallel",40.6666666666667],
  PARAMETER["Latitude of 2nd standard parallel",41.0333333333333],
  PARAMETER["Easting at false origin",300000,LENGTHUNIT["metre",1]]],CS[Cartesian,2],
  AXIS["X",east,LENGTHUNIT["US survey foot",0.304800609601219]],AXIS["Y",north]]"#;

/// ESRI's text for a system in metres. `parameters` is like "False_Easting=500000 Scale_Factor=1".
fn esri(base: &str, method: &str, parameters: &str) -> String {
    let pairs = parameters.split_whitespace().filter_map(|pair| pair.split_once('='));
    let list: String =
        pairs.map(|(name, value)| format!(r#",PARAMETER["{name}",{value}]"#)).collect();
    format!(r#"PROJCS["site",{base},PROJECTION["{method}"]{list},UNIT["Meter",1.0]]"#)
}

/// EPSG:26910+5703.
fn utm() -> String {
    let parameters = "False_Easting=500000 Central_Meridian=-123 Scale_Factor=0.9996";
    format!("{},{NAVD88}", esri(NAD83, "Transverse_Mercator", parameters))
}

/// EPSG codes, well-known text, or keys such as "3072=26910 3077=0.3048".
fn crs(statement: &str) -> Crs {
    if !statement.starts_with(|first: char| first.is_ascii_digit()) {
        return statement.parse().ok().or_else(|| Crs::from_wkt(statement)).unwrap();
    }
    let mut crs = Crs { geo_keys: vec![1, 1, 0, 0], ..Crs::default() };
    for (id, value) in statement.split_whitespace().filter_map(|key| key.split_once('=')) {
        let (record, word) = value.parse().map(|word| (0, word)).unwrap_or_else(|_| {
            crs.geo_doubles.push(value.parse().unwrap());
            (DOUBLES_TAG, crs.geo_doubles.len() as u16 - 1)
        });
        crs.geo_keys.extend([id.parse().unwrap(), record, 1, word]);
    }
    crs
}

/// Merges the statements in every rotation, forward and backward, and checks that all end alike.
#[track_caller]
fn unite(statements: &[&str]) -> Result<CommonCrs> {
    let file =
        |(index, text): (usize, &&str)| CommonCrs::of(&crs(text), index.to_string().as_ref());
    let mut files: Vec<_> = statements.iter().enumerate().map(file).collect();
    let merge = |files: &[CommonCrs]| {
        let mut all = CommonCrs::default();
        files.iter().try_for_each(|file| all.merge(file.clone())).map(|()| all)
    };
    let first = merge(&files);
    for turn in 0..2 * files.len() {
        files.rotate_left(1);
        if turn == files.len() {
            files.reverse();
        }
        assert_eq!(merge(&files).as_ref().ok(), first.as_ref().ok(), "{statements:?}");
    }
    first
}

#[track_caller]
fn assert_differ(statements: &[&str], part: &str) {
    let message = unite(statements).expect_err(part).to_string();
    assert!(message.contains(part), "{part:?} is not in {message:?}");
}

#[test]
fn one_system_agrees_with_itself_in_every_notation() {
    let web =
        esri(WGS_84, "Mercator_Auxiliary_Sphere", "Standard_Parallel_1=0 Auxiliary_Sphere_Type=0");
    let paris = r#"GEOGCS["NTF",DATUM["D_NTF",SPHEROID["Clarke",6378249.2,293.46602]],PRIMEM["Paris",2.337229166666667],UNIT["Grad",0.01570796326794897]]"#;
    let lambert = "False_Easting=600000 False_Northing=2200000 Standard_Parallel_1=52 \
                   Scale_Factor=0.99987742 Latitude_Of_Origin=52";
    for pair in [
        ["EPSG:26910+5703", &utm()],
        ["EPSG:2263", LONG_ISLAND],
        ["EPSG:3857", &web],
        ["EPSG:4326", WGS_84],
        ["EPSG:3031", &esri(WGS_84, "Stereographic_South_Pole", "Standard_Parallel_1=-71")],
        ["EPSG:27572", &esri(paris, "Lambert_Conformal_Conic", lambert)],
        [
            "EPSG:29101",
            &esri(
                &NAD83.replace("North_American_1983", "South_American_1969"),
                "Polyconic",
                "False_Easting=5e6 False_Northing=1e7 Central_Meridian=-54",
            ),
        ],
        ["EPSG:7416", "EPSG:25832+5799"],
        ["EPSG:31467", "EPSG:5677"],
        ["EPSG:28992+5709", "3072=7415"],
        ["EPSG:26910+6360", "3072=26910 4096=5703 4099=9003"],
        ["EPSG:32733", "1024=1 2050=6326 3072=32767 3074=16133 3076=9001"],
        [
            "EPSG:5070",
            "2048=4269 3075=11 3076=9001 3078=45.5 3079=29.5 3080=-96 3081=23 3082=0 3083=0",
        ],
        ["3072=26910 3076=9002", "3072=26910 3076=32767 3077=0.3048"],
        ["EPSG:4979", "1024=2 2048=4326 4096=5030"],
        ["3075=24 3080=10", "3075=24 3080=10.0"],
    ] {
        let united = unite(&pair).unwrap_or_else(|error| panic!("{pair:?}: {error}"));
        assert_eq!(united.warnings(), [""; 0]);
    }
}

#[test]
fn a_refusal_names_the_part_that_differs() {
    for (from, to, part) in [
        ("-123", "-117", "the central meridian is -117°, not -123°"),
        ("500000", "500000.1", "the false easting is 500000.1 m, not 500000 m"),
        ("0.9996", "0.99960001", "scale factor"),
        (
            "Transverse_Mercator",
            "Cassini",
            "projection is Cassini-Soldner, not transverse Mercator",
        ),
        ("D_North_American_1983", "D_NAD_1983_2011", "National Spatial Reference System 2011"),
        ("D_North_American_1983", "Site datum", r#"the datum is "Site datum""#),
        (r#""Greenwich",0.0"#, r#""Paris",2.337"#, "prime meridian"),
        (
            r#"UNIT["Meter",1.0]],"#,
            r#"UNIT["Foot_US",0.3048006]],"#,
            r#"x and y is "US survey foot""#,
        ),
        (r#"1.0],UNIT["Meter""#, r#"1.0],UNIT["US survey foot""#, "height unit"),
        ("North_American_Vertical_Datum_1988", "NGVD29", "height datum"),
        (r#"Shift",0.0"#, r#"Shift",1.5"#, "shifted by +1.5"),
        (r#"Direction",1.0"#, r#"Direction",-1.0"#, "direction of z is down"),
    ] {
        assert_differ(&["EPSG:26910+5703", &utm().replace(from, to)], part);
    }
    let stale_code = crs("EPSG:26910").to_wkt().unwrap().replace("-123", "-117");
    for (pair, part) in [
        (["EPSG:26910", &stale_code], "central meridian"),
        (["EPSG:3857", "EPSG:3395"], "projection"),
        (["EPSG:4326", "EPSG:32610"], "kind of system"),
        (["EPSG:5513", "EPSG:5514"], "direction of an axis"),
        (["3076=9002", "3076=9003"], "unit of x and y"),
        (["EPSG:26910+5703", "3072=26910 4096=5019"], "Ellipsoid"),
        (["EPSG:26910+5703", "EPSG:26910+30000"], "EPSG:30000"),
        (["EPSG:30001", "EPSG:30002"], "horizontal system"),
        (["3072=32500", &utm()], "too little is known"),
        (["3075=24 3080=10", "3075=24 3080=11"], "3080=11"),
    ] {
        assert_differ(&pair, part);
    }
}

#[test]
fn a_file_that_agrees_with_two_others_does_not_reconcile_them() {
    assert_differ(&["3072=26910 4099=9001", "EPSG:26910", "3072=26910 4099=9002"], "height unit");
    let open = "2056=7019 3074=16010 3076=9001";
    assert_differ(&["EPSG:26910", open, "EPSG:6339"], "datum");
    let warnings = unite(&["EPSG:26910", open]).unwrap().warnings();
    assert_eq!(warnings, [r#"1: names no datum; taken to be on "North American Datum 1983""#]);
    assert_differ(&["EPSG:26910", &open.replace("7019", "7008")], "ellipsoid");
}

#[test]
fn the_united_system_keeps_what_each_file_says() {
    let heights = |statements: &[&str]| {
        let united = unite(statements).unwrap().crs().unwrap().clone();
        (united.to_string(), united.to_wkt().map(|text| crs(&text).to_string()))
    };
    let both = |name: &str| (name.to_owned(), Some(name.to_owned()));
    assert_eq!(
        heights(&["EPSG:26910", "3072=26910 4096=5103", "4099=9003"]),
        both("EPSG:26910+6360")
    );
    assert_eq!(heights(&["3072=26910", &utm()]), both("EPSG:26910+5703"));
    assert_eq!(heights(&["3072=32500", "4096=5703"]), ("EPSG:32500+5703".into(), None));
    let in_wkt2 = unite(&[LONG_ISLAND, "4096=6360"]).unwrap().crs().unwrap().to_wkt().unwrap();
    assert!(
        in_wkt2.starts_with(r#"COMPOUNDCRS["Long ""Island"" + NAVD88 height (ftUS)",PROJCRS["#)
    );
    assert_differ(&[&in_wkt2, "EPSG:2263+5703"], "height unit");
    assert_eq!(unite(&["3076=9001 4099=9001"]).unwrap().crs(), None);
}

#[test]
fn codes_are_parsed_or_carried_by_number() {
    for name in ["EPSG:26910+5703", "EPSG:32500", "EPSG:32500+5703", "EPSG:26910+30000"] {
        assert_eq!(crs(&name.to_lowercase()).to_string(), name);
    }
    assert_eq!((crs("EPSG:8858").epsg(), crs("EPSG:8858").to_wkt()), (Some(8858), None));
    assert_eq!(crs("EPSG:7415").to_string(), "EPSG:28992+5709");
    assert!(crs("EPSG:9782").is_geographic() && Crs::from_epsg(9782).is_none());
    for wrong in
        ["2154", "EPSG:", "EPSG:1", "EPSG:5703", "EPSG:2154+4326", "EPSG:7415+5703", "EPSG:2154+"]
    {
        assert!(matches!(wrong.parse::<Crs>(), Err(Error::Usage(_))), "{wrong}");
    }
}

#[test]
fn the_text_of_a_system_means_the_same_as_its_keys() {
    for code in (2000..32767).step_by(97).filter(|&code| epsg::definition(code).is_some()) {
        let keys = format!("3072={code} 3076=9002 4096=5703 4099=9003");
        let Some(text) = crs(&keys).to_wkt() else { continue };
        unite(&[&keys, &text]).unwrap_or_else(|error| panic!("{code}: {error}"));
        assert_eq!(crs(&text).system().vertical.unit, epsg::unit(9003), "{text}");
    }
}

#[test]
fn the_wkt_bit_settles_a_disagreement() {
    let both = |keys: &str| Crs { wkt: crs("EPSG:26910").wkt, ..crs(keys) };
    for (bit, code, words) in [(true, 26910, "text is used"), (false, 26911, "keys are used")] {
        let mut stated = both("3072=26911");
        assert!(stated.reconcile(bit).unwrap().contains(words));
        assert_eq!(
            (stated.epsg(), crs(&stated.to_wkt().unwrap()).epsg()),
            (Some(code), Some(code))
        );

        let mut agreeing = both("3072=26910 4096=5703");
        assert_eq!(
            (agreeing.reconcile(bit), agreeing.to_string()),
            (None, "EPSG:26910+5703".into())
        );
    }
}

#[test]
fn text_has_limits_of_size_and_depth() {
    let nested = |depth: usize| "A[".repeat(depth + 1) + &"]".repeat(depth + 1);
    let long = |bytes: usize| format!("A[{}]", "1".repeat(bytes - 3));
    for (make, limit) in
        [(&nested as &dyn Fn(usize) -> String, wkt::MAX_DEPTH), (&long, wkt::MAX_BYTES)]
    {
        assert!(Crs::from_wkt(&make(limit)).is_some() && Crs::from_wkt(&make(limit + 1)).is_none());
    }
}

#[test]
fn damaged_statements_never_panic_and_compare_alike_both_ways() {
    let keys = "1024=1 2048=4269 2057=6378137.0 2059=298.25 2062=0.5 3075=1 3076=32767 3077=0.3048 \
                3080=-123 3081=0 3082=500000.0 3083=0 3092=0.9996 4096=5703 4099=9003";
    let originals = [crs(&utm()), crs(LONG_ISLAND), crs("EPSG:7415"), crs("EPSG:3823"), crs(keys)];
    let (mut random, mut outcomes) = (SplitMix64(11), [0; 2]);
    for original in originals.iter().cycle().take(500) {
        let mut damaged = original.clone();
        let mut bytes = damaged.wkt.take().unwrap_or_default().into_bytes();
        for _ in 0..=random.below(3) {
            let length = bytes.len().max(damaged.geo_keys.len());
            let [here, there] = [0; 2].map(|_| random.below(length as u64) as usize);
            match random.below(4) {
                0 if bytes.is_empty() => damaged.geo_keys[here] = random.next_u64() as u16,
                _ if bytes.is_empty() => damaged.geo_keys.swap(here, there),
                0 => bytes[here] = random.next_u64() as u8,
                1 => drop(bytes.drain(here..length.min(here + 1 + there % 9))),
                2 => bytes.insert(here, b"[](),\"e-9"[there % 9]),
                _ => bytes[here] = bytes[there],
            }
        }
        damaged.wkt = Crs::from_wkt(&String::from_utf8_lossy(&bytes)).and_then(|crs| crs.wkt);
        assert!(damaged.to_wkt().is_none_or(|text| Crs::from_wkt(&text).is_some()), "{damaged:?}");
        let [forward, backward] = [[original, &damaged], [&damaged, original]].map(|[a, b]| {
            CommonCrs::of(a, "a".as_ref()).merge(CommonCrs::of(b, "b".as_ref())).is_ok()
        });
        assert_eq!(forward, backward, "{damaged:?}");
        outcomes[usize::from(forward)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 25), "{outcomes:?}");
}

/// What a raster's keys say of a system when they are read back, and the warning that goes with them.
fn through_raster(statement: &str) -> (Crs, Option<String>) {
    let (keys, warning) = crs(statement).to_geo_keys();
    let keys = keys.map(|GeoKeys { directory, doubles, text }| Crs {
        wkt: None,
        geo_keys: directory,
        geo_doubles: doubles,
        geo_ascii: text,
    });
    (keys.unwrap_or_default(), warning)
}

#[test]
fn a_raster_states_the_whole_system_in_keys() {
    let scaled_cone = "Latitude_Of_Origin=46 Standard_Parallel_1=46 Scale_Factor=0.9998";
    for (statement, same) in [
        ("EPSG:2154+5720", "EPSG:2154+5720"),
        ("EPSG:7415", "EPSG:28992+5709"),
        ("EPSG:4979", "2048=4326 4096=4979"),
        ("3072=26910 4096=5703 4099=9003", "EPSG:26910+6360"),
        (&utm(), "EPSG:26910+5703"),
        (LONG_ISLAND, "EPSG:2263"),
        (NAD83, "EPSG:4269"),
        (&esri(WGS_84, "Lambert_Conformal_Conic", scaled_cone), ""),
        ("1024=1 2048=4269 3072=32767 3074=10101 3076=9001", ""),
    ] {
        let (found, warning) = through_raster(statement);
        let (found, due) =
            (found.system(), crs(if same.is_empty() { statement } else { same }).system());
        compare::compare(&found, &due).expect(statement);
        assert_eq!((found.horizontal.kind, warning), (due.horizontal.kind, None));
        assert_eq!(found.vertical, due.vertical, "{statement}");
    }
    assert!(through_raster("EPSG:4979").0.geo_keys.as_chunks().0.contains(&[4096, 0, 1, 4979]));
    // A code is not taken on trust.
    let moved = crs("EPSG:26910").wkt.unwrap().replace("500000", "400000");
    let (found, _) = through_raster(&moved);
    assert!(found.epsg().is_none() && found.geo_doubles.contains(&400_000.0));
}

#[test]
fn a_raster_warns_of_what_its_keys_cannot_state() {
    let harbour = utm().replace("North_American_Vertical_Datum_1988", "Harbour|Zero");
    let depths = harbour.replace(r#""Direction",1.0"#, r#""Direction",-1.0"#);
    for (statement, words, text) in [
        (&*harbour, "only its name", "Harbour Zero|"),
        (&depths, "measures depths", "site|"),
        (&esri(WGS_84, "Robinson", ""), "as well-known text", "ESRI PE String = PROJCS["),
        ("4096=5703", "names no coordinate system", ""),
    ] {
        let (found, warning) = through_raster(statement);
        assert!(warning.is_some_and(|warning| warning.contains(words)), "{statement}");
        assert!(found.geo_ascii.contains(text) && found.system().vertical.code.is_none());
    }
}
