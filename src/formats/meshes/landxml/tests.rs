//! Reads the files back with quick-xml's parser.

use std::collections::BTreeMap;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::formats::crs::{Crs, US_SURVEY_FOOT};
use crate::formats::meshes::sample::{Sample, assert_warnings, site_grid};

#[derive(Default)]
struct Element {
    name: String,
    attributes: BTreeMap<String, String>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    fn parse(bytes: &[u8]) -> Self {
        let mut reader = Reader::from_str(std::str::from_utf8(bytes).unwrap());
        let mut open = vec![Self::default()];
        loop {
            let closed = match reader.read_event().unwrap() {
                Event::Start(start) => {
                    open.push(Self::of(&start));
                    None
                }
                Event::Empty(start) => Some(Self::of(&start)),
                Event::End(_) => open.pop(),
                Event::Text(text) => {
                    open.last_mut().unwrap().text += &text.xml10_content();
                    None
                }
                Event::Eof => break,
                _ => None,
            };
            open.last_mut().unwrap().children.extend(closed);
        }
        assert_eq!((open.len(), open[0].names()), (1, vec!["LandXML"]));
        open.remove(0).children.remove(0)
    }

    fn of(start: &BytesStart) -> Self {
        let attributes = start.attributes().map(Result::unwrap).map(|attribute| {
            let value = attribute.normalized_value(XmlVersion::Explicit1_0).unwrap();
            (attribute.key.0.to_owned(), value.into_owned())
        });
        Self { name: start.name().0.into(), attributes: attributes.collect(), ..Self::default() }
    }

    fn names(&self) -> Vec<&str> {
        self.children.iter().map(|child| child.name.as_str()).collect()
    }

    fn at(&self, path: &str) -> &Self {
        let find = |name| move |child: &&Self| child.name == name;
        path.split('/').fold(self, |at, name| at.children.iter().find(find(name)).expect(name))
    }

    fn numbers(&self) -> Vec<f64> {
        self.text.split(' ').map(|word| word.parse().unwrap()).collect()
    }

    /// As x, y and z.
    fn positions(&self) -> Vec<[f64; 3]> {
        self.numbers().chunks(3).map(|at| [at[1], at[0], at[2]]).collect()
    }
}

fn written(sample: &Sample, crs: Option<Crs>) -> (Element, Vec<String>) {
    let (bytes, warnings) = sample.written_as("mesh.xml", crs).unwrap();
    (Element::parse(&bytes), warnings)
}

#[test]
fn a_surface_of_two_chunks_has_every_point_face_and_imposed_edge() {
    let sample = Sample::site(130);
    let (root, _) = written(&sample, Crs::from_epsg(2154));
    assert_eq!(root.names(), ["Units", "CoordinateSystem", "Application", "Surfaces"]);
    assert_eq!(root.at("CoordinateSystem").attributes["epsgCode"], "2154");
    let surface = root.at("Surfaces/Surface");
    assert_eq!(surface.names(), ["SourceData", "Definition", "Feature"]);
    let mut properties = surface.at("Feature").children.iter().map(|child| &child.attributes);
    assert_eq!(properties.find(|each| each["label"] == "optimal").unwrap()["value"], "true");

    let points = &surface.at("Definition/Pnts").children;
    assert!(points.iter().zip(1..).all(|(point, id)| point.attributes["id"].parse() == Ok(id)));
    assert!(points.iter().flat_map(Element::positions).eq(sample.vertices.iter().copied()));
    let mut due = sample.triangles.clone();
    due.sort_unstable();
    let due = due.iter().map(|triangle| triangle.map(|id| id as f64 + 1.0));
    assert!(surface.at("Definition/Faces").children.iter().map(Element::numbers).eq(due));

    let lines = &surface.at("SourceData/Breaklines").children;
    let mut found = Vec::new();
    for line in lines {
        let (kinds, positions) = (&line.attributes["desc"], line.at("PntList3D").positions());
        found.extend(positions.windows(2).map(|ends| format!("{kinds} {ends:?}")));
    }
    let edges = sample.imposed_edges.iter().map(|edge| {
        let kinds = if edge.is_border { "border boundary" } else { "inner breakline" };
        format!("{kinds} {:?}", edge.ends.map(|id| sample.vertices[id as usize]))
    });
    let mut due: Vec<_> = edges.collect();
    due.sort();
    found.sort();
    assert!(found == due);
    // The border's 500 edges touch at two vertices, and pass through two chunks.
    assert!(lines.iter().filter(|line| line.attributes["desc"].contains("border")).count() < 9);
}

#[test]
fn units_follow_the_system_and_each_doubt_gets_a_warning() {
    let sample = Sample::grid(3);
    let code = |text: &str| Some(text.parse::<Crs>().unwrap());
    let links = Crs::from_wkt(&site_grid("site", 0.201168));
    let cases: [(_, _, _, &[&str]); 9] = [
        (code("EPSG:2154"), "Metric meter", 1.0, &[]),
        (code("EPSG:2263+6360"), "Imperial USSurveyFoot", 1.0, &[]),
        (code("EPSG:2222+8228"), "Imperial foot", 1.0, &[]),
        (code("EPSG:2263"), "Imperial USSurveyFoot", 1.0, &["no unit for heights"]),
        (code("EPSG:26910+6360"), "Metric meter", US_SURVEY_FOOT, &["multiplied by 0.3048006"]),
        (code("EPSG:32631+5715"), "Metric meter", -1.0, &["multiplied by -1"]),
        (code("EPSG:4326+5703"), "Metric meter", 1.0, &["x and y are angles"]),
        (links, "Imperial foot", 1.0, &["no unit for heights", "units of 0.201168 m"]),
        (None, "Metric meter", 1.0, &["mesh.xml: the input names no unit for x, y and z"]),
    ];
    for (crs, unit, factor, words) in cases {
        let (root, warnings) = written(&sample, crs.clone());
        let units = &root.at("Units").children[0];
        assert_eq!(format!("{} {}", units.name, units.attributes["linearUnit"]), unit);
        assert_warnings(&warnings, words);
        let [x, y, z] = sample.vertices[0];
        assert_eq!(root.at("Surfaces/Surface").names(), ["Definition", "Feature"]);
        assert_eq!(root.at("Surfaces/Surface/Definition/Pnts/P").numbers(), [y, x, z * factor]);
        if factor != 1.0 {
            assert!(root.at("CoordinateSystem").attributes["ogcWktCode"].starts_with("PROJCS["));
        }
        assert_eq!(root.names().contains(&"CoordinateSystem"), crs.is_some());
    }
}

#[test]
fn a_name_stays_text_and_loses_only_what_xml_forbids() {
    let name = |forbidden: &str| format!("é\"\"/><Surfaces> &amp; ']]>--> \t\r\n{forbidden}");
    let crs = Crs::from_wkt(&site_grid(&name("\0\x08\x0b\x1f\u{fffe}\u{ffff}"), 1.0));
    let (root, _) = written(&Sample::grid(3), crs);
    let stated = &root.at("CoordinateSystem").attributes["ogcWktCode"];
    assert_eq!(*stated, site_grid(&name(&"\u{fffd}".repeat(6)), 1.0));
}

#[test]
fn a_cut_may_leave_no_breakline_but_must_leave_a_triangle() {
    let mut sample = Sample::site(6);
    sample.header.max_edge = Some(5.0);
    sample.imposed_edges.clear();
    let (root, _) = written(&sample, None);
    assert_eq!(root.at("Surfaces/Surface").names(), ["Definition", "Feature"]);
    assert_eq!(root.at("Surfaces/Surface/Definition/Pnts").children.len(), 36);

    sample.header.max_edge = Some(0.1);
    let refusal = sample.written_as("mesh.landxml", None).unwrap_err().to_string();
    assert!(refusal.contains("mesh.landxml: not written: no triangle is left"), "{refusal}");
}
