//! No work escapes the budget. These tests count operations, and never read the clock.

use super::*;
use crate::solver::budget::METERED_WORK;
use crate::solver::regions::cdt::Cdt;

/// Two rows of points. Each sees the whole other row.
fn corridor(length: u32) -> Region {
    let corner = |i: u32| Point::new(f64::from(i / 2) * 1000.0, f64::from(i % 2));
    open_region(&in_rank_order((0..2 * length).map(corner).collect()))
}

/// A square with a row of points along two sides and a crowd at the other two. Each line of sight
/// between the crowds crosses the long triangles that the rows span.
fn crowded_square(length: u32) -> Region {
    let (mut random, side) = (SplitMix64(21), f64::from(length) * 1000.0);
    let row = |i: u32| Point::new(f64::from(i / 2) * 1000.0, f64::from(i % 2) * side);
    let crowd = |i: u32| {
        let x = f64::from(i % 2) * (side - 1000.0) + 1000.0 * random.unit();
        Point::new(x, side * random.unit())
    };
    let points = (0..2 * length + 2).map(row).chain((0..2 * length).map(crowd));
    open_region(&in_rank_order(points.collect()))
}

/// So thin that rounding keeps the diamond test from ending any cone.
fn strip(count: u32) -> Region {
    let mut random = SplitMix64(20);
    let points = (0..count).map(|_| Point::new(random.unit(), 4e-16 * random.unit()));
    open_region(&in_rank_order(points.collect()))
}

/// The outcome of `task`, and the work of all visibility searches in it.
fn counting<T: Send>(task: impl FnOnce() -> T + Send) -> (T, u64) {
    let own_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    own_thread.install(|| (task(), METERED_WORK.get()))
}

#[test]
fn a_corridor_and_a_thin_strip_take_linear_work_at_low_effort() {
    for (region, test) in [(crowded_square(750), Skipped), (strip(3000), Plain)] {
        let count = region.points.len();
        let allowance = Allowance::new(count, &limits(Effort::Low));
        let (solution, work) = counting(|| Solver::new(test, allowance).solve(&region));
        assert_triangulates(&region.points, &region.fixed_edges, &solution.unwrap().triangles);
        let most = allowance.work + bound::WORK_PER_VERTEX * count as u64;
        assert!((count as u64..most + most / 10).contains(&work), "{work} of {most}");
    }
}

#[test]
fn a_single_search_ends_with_the_budget_or_at_the_stop_flag() {
    let region = corridor(20_000);
    let mesh = Mesh::delaunay(&region.points, &region.fixed_edges, &ample().limits).unwrap();
    let visibility = visibility::VisibilitySearch::new(&region.points, &mesh, false);
    let stop = AtomicBool::new(false);
    let work_with = |work: u64, stops: bool| {
        let mut allowance = Allowance::exactly(work, Limits { stop: &stop, ..ample().limits });
        let report =
            |_: visibility::Visible| stop.store(stops, std::sync::atomic::Ordering::Relaxed);
        let mut trail = visibility::Scratch::default();
        counting(|| {
            allowance.metered(|meter| visibility.look(0, f64::INFINITY, &mut trail, meter, report))
        })
    };
    assert!(matches!(work_with(u64::MAX, false), (Ok(Some(_)), 700_000..)));
    assert!(matches!(work_with(100_000, false), (Err(Halt::Short(_)), ..200_000)));
    assert!(matches!(
        work_with(u64::MAX, true),
        (Err(Halt::Failed(Error::Interrupted)), ..100_000)
    ));
}

#[test]
fn cleaning_without_work_keeps_the_faces_but_claims_no_candidates() {
    let region = corridor(40);
    let mut allowance = Allowance::exactly(1000, ample().limits);
    let (_, faces) = clean::clean(&region, false, &mut allowance).unwrap();
    let [Face { region: face, .. }] = &faces[..] else { panic!("{} faces", faces.len()) };
    assert_eq!((allowance.work, face.candidates.len()), (0, 0));
    assert_eq!(face.complete, [false; 80]);
}

#[test]
fn long_parallel_constraints_cross_near_linearly_many_edges() {
    let count = 1000;
    let rows = (0..2 * count).map(|i| Point::new(f64::from(i / 2), f64::from(i % 2)));
    let height = |i: u32| f64::from(i / 2 + 1) / f64::from(count + 1);
    let ends = (0..2 * count).map(|i| Point::new(f64::from(i % 2) * 2e6 - 1e6, height(i)));
    let points: Vec<_> = rows.chain(ends).collect();
    let edges: Vec<_> = (count..2 * count).map(|i| [2 * i, 2 * i + 1]).collect();
    let mut cdt = Cdt::new(&points, &ample().limits).unwrap();
    let done = cdt.constrain(&edges, &ample().limits).unwrap();
    assert_eq!((done.refused, done.pieces.len()), (None, edges.len()));
    assert!(done.crossings < 30 * points.len(), "{}", done.crossings);

    let stopped = Limits { stop: &AtomicBool::new(true), ..ample().limits };
    assert!(matches!(cdt.constrain(&edges, &stopped), Err(Error::Interrupted)));
    assert!(matches!(Cdt::new(&points, &stopped), Err(Error::Interrupted)));
}
