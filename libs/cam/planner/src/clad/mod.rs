//! Clads whole faces with an even layer: on top of them, or in an undercut that is then machined to size.

mod charted;
mod indexed;
mod settings;
mod undercut;

use mendcell_geometry::{Mesh, Point, resampled, thinned};
use mendcell_materials::{Material, Recipe};
use mendcell_toolpath::{Check, Plan, Tip, Verdict, place_name};

use crate::error::{MAX_BEAD_LENGTH_MM, MAX_LAYERS};
use crate::fill::FilledLayer;
use crate::finish::{Deposit, Finishing, strokes};
use crate::nozzle::Nozzle;
use crate::obstacles::{MIN_GAP_MM, Obstacles};
use crate::prepare::Prepared;
use crate::{PlanError, PlanOptions, Preparation, Setup, beads, check, fill, strategy};
use charted::Charted;
use indexed::Indexed;
pub use settings::{Clad, PICK_MM};
pub use undercut::sunk;

/// How far layers go past an open edge, in bead spacings: as a finish, and as the first and the
/// later layers of a deposit that is to be machined to a sharp edge.
const OVER_EDGE: [f64; 3] = [0.25, 0.5, 0.65];
/// The shares of the faces whose being out of reach is worth a warning, and a refusal.
const UNREACHED_SHARES: [f64; 2] = [0.002, 0.5];
/// A buffer's beads must be as wide as the filler's, within this share, for one width is held throughout.
const BUFFER_WIDTH_SHARE: f64 = 0.25;
const NOZZLE_PLACES: usize = 150;

pub fn plan(setup: &Setup, clad: &Clad, options: &PlanOptions) -> Result<Plan, PlanError> {
    let (surroundings, Layering { options, tops_mm, buffer }) =
        (&setup.surroundings, &Layering::new(clad, options)?);
    let faces = clad.faces(&surroundings.model, &setup.scan_to_program, &options.job)?;
    let (mut whole, spacing_mm) = (Mesh::default(), options.material.bead_spacing_mm());
    faces.iter().for_each(|face| whole.append(face));
    if whole.area_mm2() * tops_mm.len() as f64 / spacing_mm > MAX_BEAD_LENGTH_MM {
        return Err(PlanError::TooLarge);
    }
    let obstacles = Obstacles::new(&surroundings.model, surroundings, options);
    let nozzle = Nozzle::new(&obstacles, surroundings.height_mm(), options);

    let (mut stacks, mut sheets) = (Vec::new(), Vec::new());
    for face in &faces {
        let over_mm =
            |index: usize| spacing_mm * OVER_EDGE[if clad.undercut { 1 + index.min(1) } else { 0 }];
        let layers = tops_mm.iter().enumerate().map(|(index, &top_mm)| [top_mm, over_mm(index)]);
        let spill_mm = (options.material.recipe.bead_width_mm - spacing_mm) / 2.0;
        match Charted::of(face, &obstacles.part) {
            Some(charted) => stacks.push(charted.stack(layers, spill_mm)),
            None => sheets.push(Indexed::of(face, options)?),
        }
    }
    for stack in &mut stacks {
        let top_mm = tops_mm.last().map_or(0.0, |mm| mm.max(0.0));
        let outline = stack.layers.iter().take(1).flat_map(|layer| layer.region.loops());
        let places = outline.flat_map(|outline| resampled(&outline.round_trip(), 1.0));
        let places = Vec::from_iter(
            places.map(|at| Point::new(at.x, at.y, top_mm - options.material.layer_height_mm())),
        );
        stack.lean = nozzle.lean(&stack.chart, &thinned(&places, NOZZLE_PLACES));
    }
    let (strategy, of_order) = strategy::choose(&stacks, surroundings, options);

    // Each layer covers every face before the next begins, so the feeder is changed only once.
    let (mut layers, mut unreached) = (vec![FilledLayer::default(); tops_mm.len()], Vec::new());
    for stack in &stacks {
        let filled = fill::fill(std::slice::from_ref(stack), strategy, options);
        layers.iter_mut().zip(filled).for_each(|(layer, more)| layer.append(more));
    }
    for (index, (layer, &top_mm)) in layers.iter_mut().zip(tops_mm).enumerate() {
        for sheet in &sheets {
            // The part is taken as it came, so a layer in an undercut is given the room of one on top.
            let gap_mm = MIN_GAP_MM + top_mm.max(0.0) + spacing_mm / 2.0;
            let (more, left) = sheet.layer(top_mm, [0.3, 0.7][index % 2], &nozzle, gap_mm, options);
            layer.append(more);
            unreached.extend(left);
        }
    }
    layers.iter_mut().take(1).for_each(|first| first.recipe = *buffer);
    let layers = beads::order(&layers, strategy, options);
    let path = beads::link(&layers, surroundings, options);
    let laid = || {
        let tracks = layers.iter().flat_map(|layer| &layer.tracks);
        Deposit {
            strokes: tracks.flat_map(|track| strokes(&track.corners)).collect(),
            rescan: None,
        }
    };
    let Finishing { operations: finishing, checks } =
        crate::stages::finish_repair(setup, laid, options);
    let unreached_mm2 = unreached.len() as f64 * 0.8 * spacing_mm.powi(2) / tops_mm.len() as f64;
    let share = unreached_mm2 / whole.area_mm2();
    // The neighbouring beads cover a few stray places.
    unreached.retain(|_| share > UNREACHED_SHARES[0]);
    let prepared = match clad.undercut {
        true => undercut::undercut(&whole, clad.thickness_mm, &unreached, surroundings, options),
        false => Prepared { remains: surroundings.model.clone(), ..Prepared::default() },
    };
    let reach = reach(&faces, share, &unreached, clad);
    let checks = [vec![reach], checks, prepared.checks, of_order].concat();
    let plan = Plan {
        preparation: prepared.operations,
        path,
        finishing,
        checks,
        buffer_layers: buffer.is_some().into(),
        ..Plan::default()
    };
    Ok(check::checked(plan, &layers, surroundings, &prepared.remains, options))
}

fn reach(faces: &[Mesh], share: f64, unreached: &[Point], clad: &Clad) -> Check {
    let areas =
        Vec::from_iter(faces.iter().map(|face| format!("{:.0}", face.area_mm2()))).join(" + ");
    let what = format!("{} mm on {areas} mm²", clad.thickness_mm);
    let fate = if clad.undercut { "left uncut and bare" } else { "left bare" };
    match unreached.get(unreached.len() / 2) {
        _ if faces.is_empty() => {
            Verdict::Failed.on("cladding", "the faces lie wholly in no-weld zones")
        }
        None => Verdict::Passed.on("cladding", what),
        Some(&place) => if share > UNREACHED_SHARES[1] { Verdict::Failed } else { Verdict::Warned }
            .on(
                "cladding",
                format!(
                    "{what}, of which the nozzle cannot reach {:.0}%, as at {}; that is {fate}",
                    (100.0 * share).ceil(),
                    place_name(place, 0)
                ),
            ),
    }
}

/// The options, with the flow trimmed so that a whole number of layers gives the thickness.
struct Layering {
    options: PlanOptions,
    /// The top of each layer, from the face as it came.
    tops_mm: Vec<f64>,
    buffer: Option<Recipe>,
}

impl Layering {
    fn new(clad: &Clad, options: &PlanOptions) -> Result<Self, PlanError> {
        let mut options = options.clone();
        let machining = &mut options.job.machining;
        if clad.undercut && options.machine.cutter(Tip::Ball).is_none() {
            return Err(PlanError::Needs("an undercut", "a machine with a ball cutter"));
        }
        if matches!(machining.prepare, Preparation::Pocket | Preparation::CutBack) {
            return Err(PlanError::NoEffect("machining.prepare", "on a cladding"));
        }
        machining.finish &= clad.undercut;
        machining.allowance_mm *= f64::from(clad.undercut);
        let built_mm = clad.thickness_mm + machining.allowance_mm;
        let least = if options.buffer.is_some() { 2.0 } else { 1.0 };
        let count =
            (built_mm / options.material.layer_height_mm()).round().clamp(least, MAX_LAYERS);
        let trim = |material: &mut Material| {
            material.recipe.powder_g_min *= built_mm / count / material.layer_height_mm()
        };
        trim(&mut options.material);
        options.keep_dilution(true);
        trim(&mut options.material);
        let (width_mm, spacing_mm) =
            (options.material.recipe.bead_width_mm, options.material.bead_spacing_mm());
        if let Some(buffer) = &mut options.buffer {
            if (buffer.recipe.bead_width_mm / width_mm - 1.0).abs() > BUFFER_WIDTH_SHARE {
                return Err(PlanError::Needs(
                    "a buffer",
                    "a recipe whose beads are about as wide as the filler's",
                ));
            }
            buffer.recipe.overlap = 1.0 - spacing_mm / buffer.recipe.bead_width_mm;
            trim(buffer);
        }
        let foot_mm = if clad.undercut { -clad.thickness_mm } else { 0.0 };
        let tops_mm =
            (1..=count as u32).map(|number| foot_mm + built_mm * f64::from(number) / count);
        Ok(Self {
            tops_mm: tops_mm.collect(),
            buffer: options.buffer.as_ref().map(|buffer| buffer.recipe),
            options,
        })
    }
}
