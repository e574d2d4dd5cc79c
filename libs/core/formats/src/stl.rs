//! STL, as text or binary.
//!
//! The stl_io crate stops at the end of a text file's first solid, and loses the others.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use mendcell_geometry::{Mesh, Point};

use crate::error::Problem;
use crate::parsed::{Parsed, check_count};
use crate::text::Lines;

const HEADER_BYTES: usize = 84;
const FACET_BYTES: usize = 50;
/// Beyond this, 32-bit floats no longer resolve a micrometre.
const SINGLE_PRECISION_REACH_MM: f64 = 10_000.0;

/// A binary file's header may say anything, "solid" included. Only its size gives it away.
pub(crate) fn is_whole_binary(bytes: &[u8]) -> bool {
    facets(bytes)
        .is_some_and(|count| count > 0 && bytes.len() == HEADER_BYTES + FACET_BYTES * count)
}

/// Whether the first facet holds sane numbers, whatever has happened to the rest.
pub(crate) fn starts_as_binary(bytes: &[u8]) -> bool {
    let sane = |value: f32| value == 0.0 || (1e-30..1e9).contains(&value.abs());
    let first = bytes.get(HEADER_BYTES..HEADER_BYTES + FACET_BYTES - 2);
    // Text may pass for sane numbers, but it has no zero bytes.
    let first = first.filter(|_| bytes[..HEADER_BYTES + FACET_BYTES - 2].contains(&0));
    first.is_some_and(|facet| {
        facet.as_chunks().0[3..].iter().all(|&number| sane(f32::from_le_bytes(number)))
    })
}

pub(crate) fn is_text(bytes: &[u8]) -> bool {
    let lines: Vec<_> =
        Lines::new(bytes).take(20).map(|line| line.text.trim().to_lowercase()).collect();
    let first = lines.iter().find(|line| !line.is_empty());
    lines.iter().any(|line| line.starts_with("facet") && line.contains("normal"))
        || first.is_some_and(|line| line.starts_with("solid"))
            && lines.iter().any(|line| line.starts_with("endsolid"))
}

fn facets(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(HEADER_BYTES - 4..)?.first_chunk()?) as usize)
}

pub(crate) fn parse_binary(bytes: &[u8]) -> Result<Parsed, Problem> {
    let promised = facets(bytes).unwrap_or(0);
    check_count(promised, "triangles")?;
    let (records, _) = bytes.get(HEADER_BYTES..).unwrap_or_default().as_chunks::<FACET_BYTES>();
    if records.len() < promised {
        let cause =
            format!("the file is cut off after {} of its {promised} triangles", records.len());
        return Err(Problem::Byte(bytes.len(), cause));
    }
    // Programs that stream their output leave the count at zero.
    let (records, surplus) = records.split_at(if promised == 0 { records.len() } else { promised });
    check_count(records.len(), "triangles")?;
    if surplus.as_flattened().iter().any(|&byte| byte != 0) {
        let cause = format!("there are more triangles than the header's {promised}");
        return Err(Problem::Byte(HEADER_BYTES + FACET_BYTES * promised, cause));
    }
    let corners = records.iter().flat_map(|record| record[12..48].as_chunks().0.as_chunks::<3>().0);
    let points =
        corners.map(|corner| corner.map(|axis| f64::from(f32::from_le_bytes(axis))).into());
    Ok(Parsed::new(loose_triangles(points.collect())))
}

pub(crate) fn parse_text(bytes: &[u8]) -> Result<Parsed, Problem> {
    let (mut lines, mut points) = (Lines::new(bytes), Vec::new());
    let (mut facet_start, mut last_line, mut ended) = (0, 0, false);
    while let Some(line) = lines.next_with_text() {
        let text = line.text.to_ascii_lowercase();
        let words: Vec<_> = text.split_whitespace().collect();
        match words[..] {
            ["endsolid", ..] | ["end", "solid", ..] => ended = true,
            _ if !line.ended => return Err(line.problem("the file is cut off in this line")),
            ["vertex", x, y, z] => {
                let [x, y, z] = [x, y, z].map(|word| line.number_from(word));
                points.push(Point::new(x?, y?, z?));
            }
            ["endfacet"] | ["end", "facet"] if points.len() != facet_start + 3 => {
                return Err(line.problem(format!(
                    "a facet has {} corners, not 3",
                    points.len() - facet_start
                )));
            }
            ["endfacet"] | ["end", "facet"] => facet_start = points.len(),
            ["solid" | "facet" | "outer" | "endloop" | "color", ..] | ["end", "loop"] => {
                ended = false
            }
            [first, ..] if first.starts_with(['#', ';']) || first.starts_with("solid") => {}
            _ => return Err(line.is_not(line.text.trim(), "a line of STL")),
        }
        last_line = line.number;
        check_count(points.len() / 3, "triangles")?;
    }
    if !ended || points.len() != facet_start {
        return Err(Problem::Line(last_line, "the file is cut off: endsolid is missing".into()));
    }
    Ok(Parsed::new(loose_triangles(points)))
}

fn loose_triangles(points: Vec<Point>) -> Mesh {
    let triangles = (0..points.len() as u32).step_by(3).map(|first| [first, first + 1, first + 2]);
    Mesh { triangles: triangles.collect(), points }
}

/// Whether [`stl_bytes`] wrote this file.
pub fn is_own_stl(path: &Path) -> bool {
    let mut head = [0; 14];
    let is_read = File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok();
    is_read && [b"mendcell, mill", b"solid mendcell"].contains(&&head)
}

/// An STL file in millimetres. It is binary, unless the mesh is too far from the origin for that.
pub fn stl_bytes(mesh: &Mesh) -> Vec<u8> {
    let normal = |triangle| mesh.area_vector(triangle).try_normalize(0.0).unwrap_or_default();
    if mesh.points.iter().any(|point| point.coords.amax() > SINGLE_PRECISION_REACH_MM) {
        let facet = |triangle| {
            let [a, b, c] =
                mesh.corners(triangle).map(|p| format!("vertex {} {} {}\n", p.x, p.y, p.z));
            let n = normal(triangle);
            format!(
                "facet normal {:.4} {:.4} {:.4}\nouter loop\n{a}{b}{c}endloop\nendfacet\n",
                n.x, n.y, n.z
            )
        };
        let facets: String = (0..mesh.triangles.len()).map(facet).collect();
        return format!("solid mendcell\n{facets}endsolid mendcell\n").into_bytes();
    }
    // Readers join corners by position, so points that round to the same place are moved apart.
    let mut taken = std::collections::HashSet::new();
    let distinct = |point: &Point| {
        let mut place: [f32; 3] = point.coords.cast().into();
        while !taken.insert(place.map(f32::to_bits)) {
            place[0] = place[0].next_up().max(place[0] + 1e-6);
        }
        place
    };
    let places: Vec<_> = mesh.points.iter().map(distinct).collect();
    let mut bytes = format!("{:80}", "mendcell, millimetres").into_bytes();
    bytes.extend((mesh.triangles.len() as u32).to_le_bytes());
    for (triangle, corners) in mesh.triangles.iter().enumerate() {
        let [a, b, c] = corners.map(|corner| places[corner as usize]);
        let vectors: [[f32; 3]; 4] = [normal(triangle).cast().into(), a, b, c];
        bytes.extend(vectors.as_flattened().iter().flat_map(|number| number.to_le_bytes()));
        bytes.extend([0, 0]);
    }
    bytes
}
