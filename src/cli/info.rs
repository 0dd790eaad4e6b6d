//! `mintin info`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde::Serialize;
use serde_json::{Value, json};

use super::read_flags::ReadFlags;
use super::remedies::explain_warning;
use super::resources::{POINT_READER_BYTES, Resources, scratch_beside};
use super::{note, print};
use crate::error::Result;
use crate::formats::crs::Crs;
use crate::formats::meshes::{Extent, Format, MeshFile};
use crate::formats::points::ReadOptions;
use crate::geometry::frame::Frame;
use crate::products::verify::{Points, read_all};

/// Describe a mesh, or point files
///
/// Point files are read through, since their headers are often wrong.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mintin info survey.mwt
  mintin info survey/ --class 2 --json")]
pub(super) struct Args {
    #[arg(required = true, value_name = "FILE")]
    #[arg(help = format!("One mesh ({}), or any inputs that solve takes", Format::readable_endings()))]
    files: Vec<PathBuf>,
    /// Print JSON, with each unproven region and the coordinate system's full text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    read: ReadFlags,
}

/// Keys and values, in the order in which they are shown.
#[derive(Default)]
struct Facts(Vec<(&'static str, Value)>);

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let options = args.read.options();
    options.check()?;
    let has_read_flags = options != ReadOptions::default();
    let facts = match &args.files[..] {
        [path] if !has_read_flags && is_mesh(path) => {
            let mesh = MeshFile::open(path, &scratch_beside(path))?;
            let per_thread = mesh.bytes_per_batch();
            args.resources.run("this mesh's largest chunk", 0, per_thread, |_| of_mesh(&mesh))?
        }
        paths => {
            let points = Points { paths, options: &options };
            args.resources.run("reading", 0, POINT_READER_BYTES, |_| of_points(&points))?
        }
    };
    print(&if args.json { facts.to_json() } else { facts.to_text() })?;
    Ok(ExitCode::SUCCESS)
}

fn is_mesh(path: &Path) -> bool {
    Format::named_by(path).is_some_and(|format| format.holds_mesh(path))
}

fn of_mesh(mesh: &MeshFile) -> Result<Facts> {
    let (header, mut facts) = (mesh.header(), Facts::default());
    facts.add("kind", "mesh");
    facts.add("format", mesh.format().name());
    facts.add("vertices", header.vertices);
    facts.add("triangles", header.triangles);
    if mesh.is_described() {
        facts.add("hull_vertices", header.hull_vertices);
        facts.add("weight", header.weight);
        facts.add("lower_bound", header.lower_bound);
        facts.add("optimal", header.optimal);
        facts.add("unproven_regions", &header.unproven_regions);
        facts.add("constrained", header.constrained);
        facts.add("imposed_edges", header.imposed_edges);
        facts.add("dropped_points", header.dropped_points);
        facts.add("max_edge", header.max_edge);
        facts.add("clip", header.clip);
    }
    let Extent([a, b, c, d, e, f]) = mesh.extent()?;
    let extent = (header.vertices > 0).then_some([[a, b, c], [d, e, f]]);
    let (crs, warning) = mesh.crs();
    if let Some(warning) = warning {
        note(&format!("warning: {}", explain_warning(&warning)));
    }
    facts.add_place(extent, header.frame, crs.as_ref());
    Ok(facts)
}

fn of_points(points: &Points) -> Result<Facts> {
    let (summary, mut facts) = (read_all(points, &|_| Ok(()))?, Facts::default());
    for warning in summary.warnings() {
        note(&format!("warning: {}", explain_warning(&warning)));
    }
    facts.add("kind", "points");
    facts.add("points", summary.kept());
    facts.add("withheld", summary.withheld);
    facts.add("filtered", summary.filtered);
    facts.add("nodata", summary.nodata);
    facts.add_place(summary.extent, summary.frame(), summary.crs());
    Ok(facts)
}

impl Facts {
    fn add(&mut self, key: &'static str, value: impl Serialize) {
        self.0.push((key, json!(value)));
    }

    fn add_place(&mut self, extent: Option<[[f64; 3]; 2]>, frame: Frame, crs: Option<&Crs>) {
        self.add("min", extent.map(|[min, _]| min));
        self.add("max", extent.map(|[_, max]| max));
        self.add("lattice_step", frame.lattice().map(|_| frame.step()));
        self.add("crs", crs.map(Crs::to_string));
        self.add("epsg", crs.and_then(Crs::epsg));
        self.add("wkt", crs.and_then(Crs::to_wkt));
    }

    fn to_json(&self) -> String {
        let lines: Vec<_> =
            self.0.iter().map(|(key, value)| format!("  \"{key}\": {value}")).collect();
        format!("{{\n{}\n}}\n", lines.join(",\n"))
    }

    fn to_text(&self) -> String {
        let line = |(key, value): &(&str, Value)| {
            let shown = match (*key, value) {
                ("epsg" | "wkt", _) | ("constrained", Value::Bool(false)) | (_, Value::Null) => {
                    return None;
                }
                ("imposed_edges" | "dropped_points", count) if *count == 0 => return None,
                ("unproven_regions", Value::Array(regions)) => regions.len().to_string(),
                (_, Value::Array(numbers)) => {
                    numbers.iter().map(Value::to_string).collect::<Vec<_>>().join(", ")
                }
                (_, Value::String(text)) => text.clone(),
                _ => value.to_string(),
            };
            Some(format!("{:18}{shown}\n", key.replace('_', " ")))
        };
        self.0.iter().filter_map(line).collect()
    }
}
