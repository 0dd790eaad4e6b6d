//! Random shapes on lattices so coarse that they often touch, overlap and cross near vertices.

use super::*;
use crate::geometry::convex_hull;
use crate::random::SplitMix64;

/// No line may move further than this many steps.
const MAX_DRIFT: f64 = 2.5;

fn random_site(random: &mut SplitMix64) -> Site {
    let size = [6, 12, 40, 300][random.below(4) as usize];
    let has_lattice = random.below(4) > 0;
    let point = |_| {
        let noise = if has_lattice { 0.0 } else { random.unit() };
        [random.below(size) as f64 + noise, random.below(size) as f64, random.below(50) as f64]
    };
    let mut points: Vec<_> = (0..40).map(point).collect();
    points.extend([[0.0; 3], [size as f64, 1.0, 0.0], [1.0, size as f64, 0.0]]);
    let mut site = Site::new(points, if has_lattice { decimal_frame(0) } else { Frame::IDENTITY });

    let nearly_parallel = random.below(4) == 0;
    let polyline = |random: &mut SplitMix64| -> Polyline {
        let has_heights = random.below(2) == 0;
        let count = 3 + random.below(3);
        let vertex = |_| {
            let x = random.below(size + 2) as f64 - 1.0;
            let y = match nearly_parallel {
                true => (x / 3.0).floor() + random.below(3) as f64,
                false => random.below(size + 2) as f64 - 1.0,
            };
            [x, y, if has_heights { random.below(9) as f64 } else { f64::NAN }]
        };
        (0..count).map(vertex).collect()
    };
    let mut files = |are_lines: bool| -> Vec<Features> {
        let count = random.below(3);
        let file = |_| {
            let shapes = (0..1 + random.below(2)).map(|_| polyline(random)).collect();
            let shapes = if are_lines { lines(shapes) } else { polygons(vec![shapes]) };
            shapes.into_iter()
        };
        (0..count).flat_map(file).collect()
    };
    let (breaklines, lakes, holes, boundaries) =
        (files(true), files(false), files(false), files(false));
    let snap = (random.below(4) > 0).then_some(1.0);
    let densify = (random.below(5) == 0).then_some(size as f64 / 3.0);
    site.drawing = Drawing { breaklines, lakes, holes, boundaries, densify, snap };
    site.max_gap = (random.below(3) == 0).then_some(size as f64 * 0.4);
    site
}

/// The same shapes in another order and direction. Rings start elsewhere.
fn shuffled(mut site: Site, random: &mut SplitMix64) -> Site {
    let Drawing { breaklines, lakes, holes, boundaries, .. } = &mut site.drawing;
    for files in [breaklines, lakes, holes, boundaries] {
        files.reverse();
        for file in files {
            file.lines.reverse();
            for ring in file.polygons.iter_mut().flatten() {
                if ring[0][..2] != ring[ring.len() - 1][..2] && ring[1][..2] != ring[0][..2] {
                    ring.rotate_left(1);
                }
            }
            let all = file.lines.iter_mut().chain(file.polygons.iter_mut().flatten());
            all.filter(|_| random.below(2) == 0).for_each(|line| line.reverse());
        }
    }
    Site { range: 1 + random.below(9) as usize, ..site }
}

fn segments(line: &Polyline, is_ring: bool) -> impl Iterator<Item = [Point; 2]> {
    let at = |index: usize| Point::new(line[index % line.len()][0], line[index % line.len()][1]);
    (0..line.len() - usize::from(!is_ring)).map(move |index| [at(index), at(index + 1)])
}

fn distance([a, b]: [Point; 2], point: Point) -> f64 {
    let along = (point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y);
    let share = if a == b { 0.0 } else { (along / a.distance_squared(b)).clamp(0.0, 1.0) };
    point.distance(Point::new(a.x + (b.x - a.x) * share, a.y + (b.y - a.y) * share))
}

fn covers(files: &[Features], point: Point) -> bool {
    let holds = |ring: &Polyline| segments(ring, true).map(|s| winding(s, point)).sum::<i32>() != 0;
    let mut polygons = files.iter().flat_map(|file| &file.polygons);
    polygons.any(|rings| holds(&rings[0]) && !rings[1..].iter().any(holds))
}

/// The border of the points, in real coordinates. There is none with a boundary alone.
fn border(site: &Site) -> Vec<[Point; 2]> {
    let Drawing { breaklines, lakes, boundaries, snap, .. } = &site.drawing;
    if site.max_gap.is_some() {
        let bare = Site { drawing: Drawing::default(), ..site.clone() }.lay_out().unwrap();
        return bare.constraints.iter().map(|edge| edge.ends).collect();
    }
    // The hull takes in only what is left of a lake after repair.
    let around = lines(vec![square(-9.0, 999.0)]);
    let only_lakes =
        Drawing { lakes: lakes.clone(), boundaries: around, snap: *snap, ..Drawing::default() };
    let wet = Site { drawing: only_lakes, ..site.clone() }.lay_out().unwrap();
    let shore = wet.of_kind(EdgeKinds::SHORE).flat_map(|edge| edge.ends);
    let shore = shore.map(|end| bytemuck::cast(wet.summary.frame.to_real(end)));
    let drawn = breaklines.iter().flat_map(drawing::polylines).flatten();
    let mut points: Vec<_> =
        site.points.iter().chain(drawn).map(drawing::position).chain(shore).collect();
    points.sort_by(|a, b| a.compare(*b));
    points.dedup();
    let hull = convex_hull(&points).into_iter().filter(|_| boundaries.is_empty());
    let hull: Vec<_> = hull.map(|index| points[index as usize]).collect();
    (0..hull.len()).map(|index| [hull[index], hull[(index + 1) % hull.len()]]).collect()
}

/// Compares the result with the shapes as drawn, away from their lines. Returns the places
/// compared.
fn compare_with_drawing(site: &Site, laid: &Laid, random: &mut SplitMix64) -> usize {
    let Drawing { breaklines, lakes, holes, boundaries, .. } = &site.drawing;
    let (frame, border) = (laid.summary.frame, border(site));
    let drift = MAX_DRIFT * laid.summary.step.unwrap_or(0.0) + 1e-9;
    let rings = lakes.iter().chain(holes).chain(boundaries).flat_map(drawing::polylines);
    let outlines: Vec<_> =
        rings.flat_map(|ring| segments(ring, true)).chain(border.clone()).collect();
    let is_clear = |point| outlines.iter().all(|&segment| distance(segment, point) > drift);
    let ground = |point| {
        let in_border = border.iter().map(|&edge| winding(edge, point)).sum::<i32>() > 0;
        let is_area = (border.is_empty() || in_border)
            && (boundaries.is_empty() || covers(boundaries, point))
            && !covers(holes, point);
        let wet = if covers(lakes, point) { Ground::Water } else { Ground::Land };
        if is_area { wet } else { Ground::Outside }
    };
    let size = site.points.iter().fold(0.0, |most: f64, point| most.max(point[0]));
    let probes = (0..40).map(|_| Point::new(random.unit() * size, random.unit() * size));
    let probes: Vec<_> = probes.filter(|&probe| is_clear(probe)).collect();
    for &probe in &probes {
        let working = Point::new(probe.x / frame.step(), probe.y / frame.step());
        assert_eq!(laid.ground_at(working), ground(probe), "{probe:?}");
    }
    for point in site.points.iter().map(drawing::position).filter(|&point| is_clear(point)) {
        let is_kept = laid.height_at(point.x, point.y).is_some();
        assert!(is_kept == (ground(point) == Ground::Land) || ground(point) == Ground::Water);
    }

    let drawn = breaklines.iter().flat_map(|file| &file.lines);
    let drawn: Vec<_> = drawn.flat_map(|line| segments(line, false)).collect();
    let real = |edge: &Constraint| edge.ends.map(|end| bytemuck::cast(frame.to_real(end)));
    let held: Vec<[Point; 2]> = laid.of_kind(EdgeKinds::BREAKLINE).map(real).collect();
    let is_near = |lines: &[[Point; 2]], point| lines.iter().any(|&s| distance(s, point) <= drift);
    assert!(held.as_flattened().iter().all(|&end| is_near(&drawn, end)));
    for &[a, b] in drawn.iter().filter(|[a, b]| a != b) {
        let middle = Point::new((a.x + b.x) / 2.0, (a.y + b.y) / 2.0);
        assert!(!is_clear(middle) || ground(middle) == Ground::Outside || is_near(&held, middle));
    }
    probes.len()
}

#[test]
fn any_shapes_give_valid_constraints_around_the_right_area_in_any_order() {
    let (mut laid_out, mut compared) = (0, 0);
    for seed in 0..300 {
        println!("seed {seed}");
        let mut random = SplitMix64(seed);
        let site = random_site(&mut random);
        let laid = match site.lay_out() {
            Ok(laid) => laid,
            Err(Error::Geometry(_)) => continue,
            Err(error) => panic!("{error}"),
        };
        laid.check();
        compared += compare_with_drawing(&site, &laid, &mut random);
        assert_eq!(shuffled(site, &mut random).lay_out().unwrap(), laid);
        laid_out += 1;
    }
    assert!(laid_out > 200 && compared > 2000, "{laid_out} {compared}");
}

#[test]
fn a_tangle_within_a_few_steps_ends() {
    let mut random = SplitMix64(7);
    for size in [3, 6, 10] {
        let mut site = Site::grid();
        let mut end = || [0; 2].map(|_| random.below(size + 1) as f64);
        site.drawing.breaklines = lines((0..80).map(|_| line(&[end(), end()])).collect());
        site.drawing.snap = Some(1.0);
        assert_eq!(site.checked().vertices.len(), 121);
    }
}

#[test]
fn holes_across_the_hull_cost_no_points_outside_them() {
    for seed in 0..40 {
        let mut random = SplitMix64(seed);
        // Points at and just inside a long, slanting edge of the hull.
        let mut points = vec![[0.0; 3], [10.0, 3.33, 0.0], [0.0, 10.0, 0.0]];
        let near =
            |x: u32| [f64::from(x) / 100.0, f64::from((x * 333).div_ceil(1000)) / 100.0, 0.0];
        points.extend((1..1000).step_by(7).map(near));
        let mut site = Site::new(points, decimal_frame(-2));
        let west = (100 + random.below(700)) as f64 / 100.0 + 0.001;
        site.drawing.holes = lines(vec![rectangle([west, -1.0], [west + 0.5, 5.0])]);
        let laid = site.checked();
        let mut outside = site.points.iter().filter(|p| p[0] < west || p[0] > west + 0.5);
        assert!(outside.all(|point| laid.height_at(point[0], point[1]).is_some()));
    }
}
