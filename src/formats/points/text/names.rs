//! Finding the coordinate columns by their names.

/// For x, y and z, the names in order of preference: projected coordinates come before degrees,
/// and a single letter, which may mean something else, comes last.
const NAMES: [[&[&str]; 3]; 3] = [
    [
        &[
            "x",
            "easting",
            "eastings",
            "east",
            "rechtswert",
            "rechts",
            "ostwert",
            "ost",
            "este",
            "est",
        ],
        &["longitude", "lon", "long", "lng"],
        &["e"],
    ],
    [
        &["y", "northing", "northings", "north", "hochwert", "hoch", "nordwert", "nord", "norte"],
        &["latitude", "lat"],
        &["n"],
    ],
    [
        &["z"],
        &[
            "elevation",
            "elev",
            "ele",
            "height",
            "altitude",
            "alt",
            "level",
            "höhe",
            "hoehe",
            "cota",
        ],
        &["h", "el", "rl", "depth"],
    ],
];
/// Names of heights that are too rare or vague to be chosen, but make another choice doubtful.
const OTHER_HEIGHTS: [&str; 10] =
    ["ht", "hgt", "elv", "lvl", "msl", "amsl", "ahd", "nhn", "dem", "dtm"];
/// Words that say which height is meant, as in `Ortho Height`. Longer ones come before their parts.
const HEIGHT_KINDS: [&str; 15] = [
    "orthometric",
    "ortho",
    "ellipsoidal",
    "ellipsoid",
    "ellip",
    "reduced",
    "ground",
    "terrain",
    "surface",
    "spot",
    "gnss",
    "gps",
    "navd88",
    "navd",
    "abs",
];
/// The rank in [`NAMES`] of longitude and latitude.
const DEGREES: usize = 1;
/// Words that may stand beside a name, as in `POINT_X` or `x_coord`.
const FILLERS: [&str; 12] = [
    "coordinates",
    "coordinate",
    "koordinate",
    "coords",
    "coord",
    "position",
    "point",
    "pos",
    "utm",
    "value",
    "wert",
    "decimal",
];
const UNITS: [&str; 13] = [
    "m", "cm", "mm", "km", "ft", "feet", "meter", "meters", "metre", "metres", "deg", "degrees",
    "dd",
];

/// The columns that a header names.
pub(crate) struct Named {
    /// x, y and perhaps z.
    pub columns: Vec<usize>,
    pub in_degrees: bool,
    /// Two columns that have the same claim to one axis.
    pub rivals: Option<[usize; 2]>,
}

/// The columns with the usual names, if x and y are among them.
pub(crate) fn by_usual_names(header: &[String]) -> Option<Named> {
    let cores: Vec<String> = header.iter().map(|name| core(name)).collect();
    let mut named = Named { columns: Vec::new(), in_degrees: false, rivals: None };
    for (axis, ranks) in NAMES.iter().enumerate() {
        let matching = |names: &&[&str]| -> Vec<usize> {
            (0..cores.len()).filter(|&column| names.contains(&cores[column].as_str())).collect()
        };
        let Some((rank, columns)) =
            ranks.iter().map(matching).enumerate().find(|(_, columns)| !columns.is_empty())
        else {
            break;
        };
        named.columns.push(columns[0]);
        named.in_degrees |= axis == 0 && rank == DEGREES;
        named.rivals = named.rivals.or(columns.first_chunk().copied());
    }
    (named.columns.len() >= 2).then_some(named)
}

/// The columns whose names could mean a point's height.
pub(crate) fn possible_heights(header: &[String]) -> impl Iterator<Item = usize> {
    let is_height = |name: &str| {
        OTHER_HEIGHTS.contains(&name) || NAMES[2].iter().any(|names| names.contains(&name))
    };
    (0..header.len()).filter(move |&column| {
        let name = core(&header[column]);
        let plain = HEIGHT_KINDS.iter().fold(name.clone(), |name, kind| name.replace(kind, ""));
        // As in `Elevation 2` or `z_1`.
        is_height(&name) || is_height(plain.trim_end_matches(|digit: char| digit.is_ascii_digit()))
    })
}

/// Whether a name is z itself, as in `POINT_Z`.
pub(crate) fn is_z(name: &str) -> bool {
    core(name) == "z"
}

/// The columns that the user asks for, if all are there.
pub(crate) fn by_request(header: &[String], requests: &[String]) -> Option<Named> {
    let mut named = Named { columns: Vec::new(), in_degrees: false, rivals: None };
    for request in requests {
        let matching = |form: fn(&str) -> String| -> Vec<usize> {
            (0..header.len()).filter(|&column| form(&header[column]) == form(request)).collect()
        };
        let columns = match request.parse::<usize>() {
            Ok(position) => vec![position - 1],
            Err(_) => [str::to_owned, str::to_lowercase, core]
                .into_iter()
                .map(matching)
                .find(|columns| !columns.is_empty())?,
        };
        named.columns.push(columns[0]);
        named.rivals = named.rivals.or(columns.first_chunk().copied());
    }
    Some(named)
}

/// Whether the cells are a line of units or a rule, as may stand under a header.
pub(crate) fn is_units(cells: &[String]) -> bool {
    cells.iter().all(|cell| {
        let unit = cell.trim_matches(|mark: char| !mark.is_alphanumeric()).to_lowercase();
        unit.is_empty() || UNITS.contains(&unit.as_str())
    })
}

/// Whether a row's label says that it sums up the rows above, as at the foot of a spreadsheet.
pub(crate) fn is_total(label: &[u8]) -> bool {
    const LABELS: [&str; 9] =
        ["total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "average", "mean"];
    let label = label.strip_suffix(b":").unwrap_or(label);
    LABELS.iter().any(|known| label.eq_ignore_ascii_case(known.as_bytes()))
}

/// A name in lower case, without its unit and filler words.
fn core(name: &str) -> String {
    let name = name.to_lowercase();
    let name = name.trim_start_matches(['(', '[']).split(['(', '[']).next().unwrap_or_default();
    let words =
        name.split(|mark: char| !mark.is_alphanumeric()).filter(|word| !UNITS.contains(word));
    let core =
        FILLERS.iter().fold(words.collect(), |name: String, filler| name.replace(filler, ""));
    if core.is_empty() { name.to_owned() } else { core }
}
