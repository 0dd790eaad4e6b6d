//! A mesh's header as JSON, and as the proof status that the other formats carry.

use serde_json::{Map, Value, json};

use super::mesh::{MeshHeader, UnprovenRegion, rect_of};

/// The format's limit on the JSON, which bounds what a reader allocates.
pub(crate) const MAX_BYTES: u64 = 64 << 20;
/// Keeps the JSON under that limit, and readable within the least memory budget.
const MAX_JSON_REGIONS: usize = 50_000;
/// Keeps a PLY header well under the megabyte that readers accept.
const MAX_REGION_LINES: usize = 1000;
const LINE_START: &str = "mintin ";
/// The file itself gives the counts, and each region has a line of its own.
const NOT_IN_LINES: [&str; 3] = ["vertices", "triangles", "unproven_regions"];
const REGION_KEY: &str = "unproven_region";

/// The metadata of a `.mwt` file.
pub(crate) fn to_json(header: &MeshHeader) -> String {
    let unproven_regions = at_most(MAX_JSON_REGIONS, &header.unproven_regions).collect();
    let header = MeshHeader { unproven_regions, crs: header.crs.clone(), ..*header };
    serde_json::to_string(&header).expect("a header has only text keys")
}

pub(crate) fn from_json(json: &[u8]) -> Result<MeshHeader, String> {
    serde_json::from_slice(json).map_err(|error| format!("its metadata is damaged: {error}"))
}

/// The version, and each field that is set. The counts, the regions and the coordinate system are
/// left out, since each format states them in its own way.
fn plain_fields(header: &MeshHeader) -> Vec<(String, Value)> {
    let fields = json!(MeshHeader { unproven_regions: Vec::new(), crs: None, ..*header });
    let mut fields: Vec<_> = fields.as_object().into_iter().flat_map(Map::clone).collect();
    fields.retain(|(key, value)| !NOT_IN_LINES.contains(&key.as_str()) && !value.is_null());
    fields.insert(0, ("version".to_owned(), json!(1)));
    fields
}

/// The version, each field that is set, and each unproven region.
pub(crate) fn to_pairs(header: &MeshHeader) -> impl Iterator<Item = (String, Value)> {
    let regions = at_most(MAX_REGION_LINES, &header.unproven_regions);
    let regions = regions.map(|region| (REGION_KEY.to_owned(), json!(region)));
    plain_fields(header).into_iter().chain(regions)
}

/// The same as one object, with the regions in a list.
pub(crate) fn to_object(header: &MeshHeader) -> Value {
    let regions = at_most(MAX_REGION_LINES, &header.unproven_regions).map(|region| json!(region));
    let regions = ("unproven_regions".to_owned(), regions.collect::<Value>());
    plain_fields(header).into_iter().chain([regions]).collect()
}

/// `mintin KEY JSON` for each of [`to_pairs`].
pub(crate) fn to_lines(header: &MeshHeader) -> impl Iterator<Item = String> {
    to_pairs(header).map(|(key, value)| format!("{LINE_START}{key} {value}"))
}

/// The same as comments of a text format.
pub(crate) fn to_comments(header: &MeshHeader) -> String {
    to_lines(header).map(|line| format!("# {line}\n")).collect()
}

/// Up to `count` regions, of which the last stands for all that do not fit.
fn at_most(count: usize, regions: &[UnprovenRegion]) -> impl Iterator<Item = UnprovenRegion> {
    let (listed, rest) = regions.split_at(regions.len().min(count - 1));
    listed.iter().cloned().chain(rest.iter().cloned().reduce(join))
}

fn join(a: UnprovenRegion, b: UnprovenRegion) -> UnprovenRegion {
    let both = rect_of(a.bounds).union(rect_of(b.bounds));
    UnprovenRegion {
        bounds: [both.min.x, both.min.y, both.max.x, both.max.y],
        vertices: a.vertices.saturating_add(b.vertices),
        gap: a.gap + b.gap,
        limited_by_memory: a.limited_by_memory || b.limited_by_memory,
    }
}

/// The header that `comments` spell, without its counts. `None` if mintin did not write them.
pub(crate) fn from_lines(comments: &[String]) -> Result<Option<MeshHeader>, String> {
    let pairs = comments.iter().filter_map(|line| line.strip_prefix(LINE_START)?.split_once(' '));
    match pairs.clone().find(|&(key, _)| key == "version") {
        None => return Ok(None),
        Some((_, "1")) => {}
        Some((_, other)) => {
            return Err(format!(
                "its comments have version {other}, and this mintin reads version 1"
            ));
        }
    }
    let damaged = |error| format!("its mintin comments are damaged: {error}");
    let (mut fields, mut regions) = (json!({ "vertices": 0, "triangles": 0 }), Vec::new());
    for (key, value) in pairs {
        let value: serde_json::Value = serde_json::from_str(value).map_err(damaged)?;
        if key == REGION_KEY { regions.push(value) } else { fields[key] = value }
    }
    fields["unproven_regions"] = regions.into();
    serde_json::from_value(fields).map(Some).map_err(damaged)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_hold_a_header_and_sum_up_regions_past_their_limit() {
        let region = |i: u32| {
            let bounds = [i.into(), 0.0, f64::from(i) + 0.1, 1.0];
            UnprovenRegion { bounds, vertices: 5, gap: 0.5, limited_by_memory: false }
        };
        let through_lines = |header: &MeshHeader| {
            from_lines(&to_lines(header).collect::<Vec<_>>()).unwrap().unwrap()
        };
        let mut header =
            MeshHeader { weight: 0.1 + 0.2, max_edge: Some(3.0), ..Default::default() };
        header.unproven_regions = (0..1000).map(region).collect();
        assert_eq!(through_lines(&header), header);

        header.unproven_regions.push(region(1000));
        let last = UnprovenRegion {
            bounds: [999.0, 0.0, 1000.1, 1.0],
            vertices: 10,
            gap: 1.0,
            ..region(0)
        };
        assert_eq!(through_lines(&header).unproven_regions[999..], [last]);
    }
}
