//! Text as people save it.

use super::*;

const ROWS: [[&str; 3]; 4] = [
    ["1500.25", "-20.5", "3"],
    ["12", "4100.125", "-0.75"],
    ["-7.5", "0", "11.5"],
    ["2300.5", "64.25", "8.125"],
];

fn clean() -> Points {
    ROWS.map(|row| row.map(|cell| cell.parse().unwrap())).to_vec()
}

/// `pattern` for each row, with `{x}`, `{y}`, `{z}` and the row's number `{n}` filled in.
fn rows(pattern: &str) -> String {
    let fill = |(index, [x, y, z]): (usize, [&str; 3])| {
        pattern
            .replace("{x}", x)
            .replace("{y}", y)
            .replace("{z}", z)
            .replace("{n}", &(index + 1).to_string())
            + "\n"
    };
    ROWS.into_iter().enumerate().map(fill).collect()
}

/// Tables with `~` for the separator.
fn layouts() -> Vec<String> {
    let plain = rows("{x}~{y}~{z}");
    vec![
        plain.clone(),
        plain.trim_end().into(),
        format!("x~y~z\n{plain}\n~~\n\u{1a}"),
        format!("Survey 2024 of the north field\n\nX (m)~Y (m)~Z (m)\n{plain}"),
        format!("Survey of 3 May\n{plain}"),
        format!("Easting~Northing~Height\nm~m~m\n{plain}"),
        format!("# x and y\n{}// the end", plain.replace('\n', "\n\n# note\n")),
        format!("# x y coordinates\n{plain}"),
        format!("x~y~z\n{}", plain.replacen('\n', "\nx~y~z\n", 1)),
        format!("# y~x~z\n{}", rows("{y}~{x}~{z}")),
        format!("//X~Y~Z~R\n{}", rows("{x}~{y}~{z}~255")),
        format!("n~HÖHE~northing~POINT_X\n{}", rows("{n}~{z}~{y}~{x}")),
        format!("lon~lat~x~y~z\n{}", rows("2.5~48.5~{x}~{y}~{z}")),
        format!(
            "\"id\"~\"x\"~\"y\"~\"z\"\n{}",
            rows("\"a \"\"b\"\"~ {n}\"~\"{x}\"~\"{y}\"~\"{z}\"")
        ),
        format!("x~y~z~note\n{}", rows("{x}~{y}~{z}~\"two\nlines\"")),
        rows("  {x} ~ {y} ~ {z} ~"),
        rows("{x}~{y}~{z} # point {n}"),
        rows("{x}~{y}~{z}~tree 1 2 3"),
        format!("id~x~y~z\n{}", rows("P{n}~{x}~{y}~{z}").replacen('P', "P\0", 1)),
        rows("P{n}~{x}~{y}~{z}"),
        plain.replace('-', "\u{2212}").replace("1500.25", "+1.50025E+03").replace("4100", "4'100"),
    ]
}

pub(super) fn encodings(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    vec![
        text.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&text.replace('\u{2212}', "-")).0.into(),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        zstd::encode_all(marked.as_bytes(), 1).unwrap(),
        marked.into(),
    ]
}

#[track_caller]
fn assert_clean(outcome: Result<(Points, Summary)>, text: &str) {
    let (points, summary) = outcome.unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!((points, summary.frame().step()), (clean(), 0.001), "\n{text}");
}

#[test]
fn every_way_of_saving_gives_the_clean_points() {
    for layout in layouts() {
        for separator in [",", ";", "\t", " ", "   ", "|"] {
            let text = layout.replace('~', separator);
            for bytes in encodings(&text) {
                assert_clean(read("a.txt", bytes), &text);
            }
            if separator != "," {
                let text = text.replace('.', ",");
                assert_clean(read("a.csv", &text), &text);
            }
        }
    }
}

#[test]
fn grouped_digits_and_quoted_commas_are_numbers() {
    for text in [
        rows("\"{x}\",\"{y}\",\"{z}\"").replace('.', ","),
        rows("\"{x}\",\"{y}\",{z}").replace("1500", "1,500").replace("2300", "2,300"),
        rows("{x};{y};{z}").replace('.', ",").replace("1500", "1.500").replace("4100", "4 100"),
        rows("{x} \t{y}\t{z}").replacen('\t', " ", 3),
        format!("sep=;\n;x;y;z\n{}", rows("{n};{x};{y};{z}")),
        format!("X,Y,Z\n{}", rows("{x} {y} {z}")),
    ] {
        assert_clean(read("a.csv", &text), &text);
    }
}

#[test]
fn an_ambiguous_table_is_refused_and_the_remedy_settles_it() {
    let columns = |list: &str| ReadOptions {
        columns: list.split(',').map(Into::into).collect(),
        ..ReadOptions::default()
    };
    let skip_one = ReadOptions { skip_lines: 1, ..ReadOptions::default() };
    for (text, line, remedy, options) in [
        (rows("{n},{x},{y},{z}"), "line 1:", "Columns", columns("2,3,4")),
        (format!("a,b,c,d\n{}", rows("{z},7,{x},{y}")), "line 1:", "Columns", columns("C,d,a")),
        (
            format!("x,y,east,north,z\n{}", rows("1,2,{x},{y},{z}")),
            "line 1:",
            "Columns",
            columns("east,north,5"),
        ),
        (
            format!("Point ID x y z\n{}", rows("{n} {x} {y} {z}")),
            "line 1:",
            "Columns",
            columns("2,3,4"),
        ),
        (format!("x y z\n{}", rows("{n} {x} {y} {z}")), "line 2:", "TableLayout", columns("2,3,4")),
        (format!("0,1,2\n{}", rows("{x},{y},{z}")), "line 1:", "SkipFirstLine", skip_one.clone()),
        (format!("2024 05\n{}", rows("{x} {y} {z}")), "line 1:", "TableLayout", skip_one),
    ] {
        assert_refused(read("a.csv", &text), &["a.csv", line, remedy]);
        assert_clean(read_with("a.csv", &text, &options), &text);
    }
    let text = "x\ty\n1,234\t5,678\n";
    assert_refused(read("a.txt", text), &["line 2:", "Decimal"]);
    for (mark, point) in [(',', [1.234, 5.678, 0.0]), ('.', [1234.0, 5678.0, 0.0])] {
        let options = ReadOptions { decimal_mark: Some(mark), ..ReadOptions::default() };
        assert_eq!(read_with("a.txt", text, &options).unwrap().0, [point]);
    }
    assert_refused(read("a.txt", "1,5, 2,25\n3,5, 4,75\n"), &["line 1:", "commas"]);
}

/// Rows of `pattern` for numbers in no order, with `{n}` for the number and `{i}` for its index.
fn numbered(numbers: &[u32], pattern: &str) -> String {
    let row = |(index, number): (usize, &u32)| {
        let scattered = (index * 37 % 101).to_string();
        pattern.replace("{n}", &number.to_string()).replace("{i}", &scattered) + "\n"
    };
    numbers.iter().enumerate().map(row).collect()
}

#[test]
fn point_numbers_in_any_order_are_never_taken_for_x() {
    let orders: [&[u32]; 4] = [
        &[1001, 1002, 12, 13, 1005, 1006, 7, 500],
        &[8, 7, 6, 5, 4, 3, 2, 1],
        &[3, 1, 4, 1, 5, 9, 2, 6],
        &[9020, 17, 333, 41, 2, 777, 5000, 68],
    ];
    let positions = ReadOptions { columns: vec!["2".into(), "3".into()], ..Default::default() };
    for numbers in orders {
        for (name, pattern) in [
            ("a.csv", "{n},40000{i}.05,5000{i}.18,114.42,GND"),
            ("a.csv", "{n};40000{i},05;5000{i},18;114,42"),
            ("a.txt", "{n}.0 {i}.5 1{i}.25 3"),
            ("a.xy", "{n} {i}.5 1{i}.25"),
            ("a.xyz", "{n} {i}.5 1{i}.25 7"),
            ("a.txt", "{n} 1{i} 2{i} 7.5"),
            ("a.txt", "{n} 400000{i} 500000{i}"),
        ] {
            let text = numbered(numbers, pattern);
            assert_refused(read(name, &text), &[name, "point numbers"]);
            assert_eq!(read_with(name, &text, &positions).unwrap().0.len(), numbers.len());
        }
    }
    assert_refused(read("a.txt", numbered(orders[1], "{n} {i} {i}")), &["point numbers"]);
    assert_refused(read("a.txt", "7,1.5,2.5,3.5\n"), &["point numbers"]);
}

#[test]
fn whole_coordinates_are_not_taken_for_point_numbers() {
    let numbers = [90, 17, 33, 41, 2, 77, 50, 68];
    for (name, pattern) in [
        ("a.txt", "{n} {i}.5"),
        ("a.txt", "{n} {i} 1{i}"),
        ("a.txt", "{n} {i} {i}.5 255"),
        ("a.xyz", "{n} {i}.5 3.25"),
    ] {
        let (points, _) = read(name, numbered(&numbers, pattern)).unwrap();
        assert!(points.iter().map(|point| point[0] as u32).eq(numbers), "{pattern}");
    }
    // Grids of whole and of half steps, by rows and by columns.
    for (step, by_rows) in [(1.0, true), (1.0, false), (0.5, true), (0.5, false)] {
        let node = |index: u32| {
            let [fast, slow] = [index % 250, index / 250].map(|at| f64::from(at) * step);
            if by_rows { [fast, slow, 7.0] } else { [slow, fast, 7.0] }
        };
        let text: String =
            (0..500).map(node).map(|[x, y, z]| format!("{x:.1},{y:.1},{z},80\n")).collect();
        assert!(read("a.csv", text).unwrap().0.into_iter().eq((0..500).map(node)));
    }
}

#[test]
fn two_possible_heights_are_refused_by_their_names() {
    for [first, second] in [
        ["RL", "Height"],
        ["Elevation", "h"],
        ["Reduced Level", "Height"],
        ["Ortho_Ht (m)", "Altitude"],
        ["elev", "Depth"],
    ] {
        let text = format!("Easting,Northing,{first},{second}\n{}", rows("{x},{y},{z},1.8{n}"));
        assert_refused(read("a.csv", &text), &["line 1:", first, second]);
        let columns = vec!["1".into(), "2".into(), first.into()];
        assert_clean(
            read_with("a.csv", &text, &ReadOptions { columns, ..Default::default() }),
            &text,
        );
    }
    let flat_z = format!("X,Y,Z,Elevation\n{}", rows("{x},{y},0,{z}"));
    assert_refused(read("a.csv", flat_z), &["\"Z\"", "Elevation"]);

    let (points, summary) =
        read("a.csv", format!("x,y,height,z\n{}", rows("{x},{y},{n},{z}"))).unwrap();
    assert!(points == clean() && summary.warnings()[0].text.contains("not \"height\""));
    for (other, cell) in [("Depth", "shallow"), ("Antenna height", "1.8")] {
        let text = format!("x,y,Elev,{other}\n{}", rows(&format!("{{x}},{{y}},{{z}},{cell}")));
        assert_clean(read("a.csv", &text), &text);
    }
}

#[test]
fn a_bad_row_is_refused_wherever_it_stands() {
    let bad_rows = [
        "1~abc~3",
        "abc~2~3",
        "1~2~abc",
        "1~2",
        "1~~3",
        "1.5",
        "1~2~3~4",
        "NaN~2~3",
        "1~-inf~3",
        "1~2~nan",
        "1e99~2~3",
        "1e-999~2~3",
        "#N/A~2~3",
        "1.2.3~4~5",
        "\"1~2~3",
    ];
    for (bad, separator) in bad_rows.iter().flat_map(|bad| [(bad, ","), (bad, " ")]) {
        for (header, place) in [(0, 0), (0, 2), (1, 0), (1, 4)] {
            let plain = rows("{x}~{y}~{z}");
            let mut lines: Vec<&str> = plain.lines().collect();
            lines.insert(place, bad);
            let text = ("x~y~z\n".repeat(header) + &lines.join("\n")).replace('~', separator);
            let line = format!("line {}:", header + place + 1);
            assert_refused(read("a.txt", &text), &["a.txt", &line]);
        }
    }
    assert_refused(read("a.txt", format!("1 2\n{}", "7".repeat(200_000))), &["line 2:", "65536"]);
    assert_refused(read("a.csv", "id,x,y\na,1,2\nb,3,5\nTotal,4,7"), &["line 4:", "total"]);
    assert_refused(read("a.txt", "no numbers\nat all"), &["no points found"]);
    assert_refused(read("a.gz", &gzip(rows("{x} {y}").as_bytes())[..30]), &["a.gz", "truncated"]);
}

#[test]
fn a_large_table_splits_at_line_ends_and_keeps_its_line_numbers() {
    let expected: Points = (0..40_000).map(|index| [f64::from(index) + 0.5, 1.0, 0.0]).collect();
    let mut text = "title\r\ny;x\r\n".to_owned();
    text.extend(expected.iter().map(|[x, y, _]| format!("{y:40};{x:40}\r\n").replace('.', ",")));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &text).unwrap();
    let options = ReadOptions::default();
    assert_eq!(plan_parts(file.path(), &options, 1).unwrap().len(), 3);
    assert!(read_files(&[("a.csv", text.as_bytes())], &options, 1).unwrap().0 == expected);
    text += "1;oops";
    assert_refused(
        read_files(&[("a.csv", text.as_bytes())], &options, 1),
        &["line 40003:", "oops"],
    );
}

/// The clean points in each format that has a structure of its own.
pub(crate) fn structured() -> [(&'static str, String); 2] {
    let nodes = rows(" {n} {x} {y} {z}");
    [
        (
            "a.tsp",
            format!(
                "NAME : a\nDIMENSION: 4\nNODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n1 0\nEOF\n"
            ),
        ),
        ("a.pts", format!("1\n{}", rows("{x} {y} {z} -1613 52 70 64").replacen('\n', "\n3\n", 1))),
    ]
}

#[test]
fn counted_formats_check_their_counts() {
    for (name, text) in structured() {
        for bytes in encodings(&text) {
            assert_clean(read(name, bytes), &text);
        }
        let short: Vec<&str> = text.lines().filter(|line| !line.contains("2300.5")).collect();
        assert_refused(read(name, short.join("\n")), &[name, "truncated"]);
    }
    assert_eq!(
        read("a.instance", "# 2 points\n0\t5\t6\n1\t7\t8\n").unwrap().0,
        [[5.0, 6.0, 0.0], [7.0, 8.0, 0.0]]
    );
    for empty in ["", "\n\n", "# nothing", "x,y,z\n"] {
        assert!(read("a.csv", empty).unwrap().1.explain_empty().unwrap().contains("empty"));
    }
}
