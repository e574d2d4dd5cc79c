//! Walks along the beads, and gives each the power, the turn and the wait that its heat calls for.

use std::collections::VecDeque;

use mendcell_geometry::Point;
use mendcell_materials::{AMBIENT_C, Material};
use mendcell_toolpath::{Bead, Motion, Move, Plan, Station};

use crate::Substrate;
use crate::balance::HeatBalance;
use crate::metal::MetalMap;
use crate::stored_heat::{SCALES, StoredHeat};

/// The power is worked out this often, in bead widths.
const STEP_WIDTHS: f64 = 0.4;
const MAX_SLOWNESS: f64 = 20.0;
/// A smaller change of power is not worth a line of the program.
const MIN_CHANGE: f64 = 0.02;
/// The lowest share of the recipe's power that is scheduled. The recipe's power is never exceeded.
const MIN_FACTOR: f64 = 0.2;
/// A bead may be put off for one of so many that follow it in its layer.
const LOOK_AHEAD: usize = 24;
const WAITING_STEP_S: f64 = 0.5;
const LONGEST_WAIT_S: f64 = 120.0;
/// A move between beads takes this many seconds, plus its length at this many mm/s.
const TRAVEL: (f64, f64) = (0.05, 100.0);

/// How beads are fitted to their heat. A recipe's power is taken to be right for a cold, thick plate.
#[derive(Clone, Copy, Debug)]
pub struct Schedule<'a> {
    pub material: &'a Material,
    pub substrate: Substrate<'a>,
    pub preheat_c: Option<f64>,
    pub sets_power: bool,
    /// A bead whose start would be hotter than this is put off, or else waits.
    pub hottest_start_c: Option<f64>,
}

impl<'a> Schedule<'a> {
    /// A schedule for a thick plate that sets the power and keeps the beads' order.
    pub fn on_plate(material: &'a Material) -> Self {
        Self {
            material,
            substrate: Substrate::Plate,
            preheat_c: None,
            sets_power: true,
            hottest_start_c: None,
        }
    }

    pub fn apply_to(&self, plan: &mut Plan) {
        plan.set_beads(&self.apply(plan.path.beads()), 0.0);
    }

    pub fn apply(&self, beads: Vec<Bead>) -> Vec<Bead> {
        if !self.sets_power && self.hottest_start_c.is_none() {
            return beads;
        }
        let (mut scheduler, mut waiting, mut laid) =
            (Scheduler::new(self, &beads), VecDeque::from(beads), Vec::new());
        while let Some((index, wait_s)) = scheduler.choose(&waiting) {
            let bead = waiting.remove(index);
            laid.extend(
                bead.map(|bead| scheduler.lay(Bead { wait_s: bead.wait_s.max(wait_s), ..bead })),
            );
        }
        laid
    }

    /// Cuts a bead's moves into the pieces that each get one power.
    fn pieces<'b>(&self, bead: &'b Bead) -> impl Iterator<Item = Piece> + use<'b> {
        let step_mm = STEP_WIDTHS * self.material.recipe.bead_width_mm;
        let recipe_mm_s = self.material.recipe.speed_mm_s;
        [&bead.start].into_iter().chain(&bead.moves).zip(&bead.moves).flat_map(
            move |(from, step)| {
                let length_mm = (step.target - from.target).norm();
                // A slow move is cut as finely in time as one at the recipe's speed.
                let slowness = step
                    .motion
                    .speed_mm_s()
                    .map_or(1.0, |speed_mm_s| (recipe_mm_s / speed_mm_s).clamp(1.0, MAX_SLOWNESS));
                let count = step
                    .motion
                    .power_w()
                    .map_or(1, |_| (slowness * length_mm / step_mm).ceil().max(1.0) as usize);
                let at =
                    move |done: f64| from.station().part_way(&step.station(), done / count as f64);
                (1..=count).map(move |number| {
                    let end = if number == count { step.station() } else { at(number as f64) };
                    Piece {
                        step: Move { target: end.point, axis: end.axis, ..*step },
                        middle: at(number as f64 - 0.5),
                        length_mm: length_mm / count as f64,
                        is_first: number == 1,
                    }
                })
            },
        )
    }
}

struct Piece {
    step: Move,
    middle: Station,
    length_mm: f64,
    is_first: bool,
}

struct Scheduler<'a> {
    schedule: &'a Schedule<'a>,
    balance: HeatBalance<'a>,
    metal: MetalMap,
    heat: StoredHeat,
    /// The power that a long bead of the recipe must absorb on a cold plate.
    nominal_w: f64,
    head: Option<Point>,
    time_s: f64,
}

impl<'a> Scheduler<'a> {
    fn new(schedule: &'a Schedule<'a>, beads: &[Bead]) -> Self {
        let material = schedule.material;
        let balance = HeatBalance::new(material, schedule.preheat_c.unwrap_or(AMBIENT_C));
        let pieces = beads.iter().flat_map(|bead| schedule.pieces(bead));
        let places = Vec::from_iter(
            pieces.filter(|piece| piece.step.motion.power_w().is_some()).map(|piece| piece.middle),
        );
        let (size_mm, conduction) =
            ([material.recipe.bead_width_mm, material.layer_height_mm()], balance.conduction());
        let reach_mm = conduction.radius_mm * f64::from(1 << (SCALES - 1));
        let metal = MetalMap::new(schedule.substrate, &places, size_mm, reach_mm);

        let (mut trail, step_mm) = (StoredHeat::new(conduction), STEP_WIDTHS * size_mm[0]);
        let step_s = step_mm / material.recipe.speed_mm_s;
        let energy_j = material.thermal.absorptivity
            * material.recipe.power_w
            * material.recipe.pulse.map_or(1.0, |pulse| pulse.duty())
            * step_s;
        for step in (-50..0).map(f64::from) {
            trail.add(Point::new(step * step_mm, 0.0, 0.0), step * step_s, energy_j, [1.0; SCALES]);
        }
        let nominal_rise_k = trail.rise_k(Point::origin(), 0.0, [1.0; SCALES]);
        let speed_mm_s = material.recipe.setting().speed_mm_s;
        let nominal_w =
            HeatBalance::new(material, AMBIENT_C).needed_w(1.0, nominal_rise_k, speed_mm_s);
        let heat = StoredHeat::new(conduction);
        Self { schedule, balance, metal, heat, nominal_w, head: None, time_s: 0.0 }
    }

    fn shares(&self, place: Station) -> [f64; SCALES] {
        let radius_mm = self.balance.conduction().radius_mm;
        std::array::from_fn(|scale| self.metal.share(place, radius_mm * f64::from(1 << scale)))
    }

    fn arrival_s(&self, bead: &Bead) -> f64 {
        self.time_s
            + self.head.map_or(0.0, |head| TRAVEL.0 + (bead.start.target - head).norm() / TRAVEL.1)
    }

    /// The first bead of the layer that can start soonest, and its wait.
    fn choose(&self, waiting: &VecDeque<Bead>) -> Option<(usize, f64)> {
        let layer = waiting.front()?.start.layer;
        let Some(hottest_c) = self.schedule.hottest_start_c else { return Some((0, 0.0)) };
        let max_k = hottest_c - self.schedule.preheat_c.unwrap_or(AMBIENT_C);
        let mut best = (0, LONGEST_WAIT_S);
        for (index, bead) in
            waiting.iter().take(LOOK_AHEAD).take_while(|bead| bead.start.layer == layer).enumerate()
        {
            let (shares, arrival_s) = (self.shares(bead.start.station()), self.arrival_s(bead));
            let mut waits_s = (0..)
                .map(|steps| f64::from(steps) * WAITING_STEP_S)
                .take_while(|&wait_s| wait_s < best.1);
            let wait_s = waits_s.find(|wait_s| {
                self.heat.rise_k(bead.start.target, arrival_s + wait_s, shares) <= max_k
            });
            best = wait_s.map_or(best, |wait_s| (index, wait_s));
            if best.1 == 0.0 {
                break;
            }
        }
        Some(best)
    }

    fn lay(&mut self, bead: Bead) -> Bead {
        (self.time_s, self.head) = (self.arrival_s(&bead) + bead.wait_s, Some(bead.end().target));
        let mut moves = Vec::<Move>::new();
        for piece in self.schedule.pieces(&bead) {
            let held_w = moves.last().and_then(|last| last.motion.power_w());
            let step = Move { motion: self.lay_piece(&piece, held_w), ..piece.step };
            moves.pop_if(|last| !piece.is_first && last.motion == step.motion);
            moves.push(step);
        }
        Bead { moves, ..bead }
    }

    /// Gives the piece's motion, and stores its heat and its metal.
    fn lay_piece(
        &mut self,
        &Piece { step, middle, length_mm, .. }: &Piece,
        held_w: Option<f64>,
    ) -> Motion {
        let time_s = step.motion.speed_mm_s().map_or(0.0, |speed_mm_s| length_mm / speed_mm_s);
        self.time_s += time_s;
        let Motion::Deposit { speed_mm_s, mut power_w, pulse } = step.motion else {
            return step.motion;
        };
        let (Schedule { material, sets_power, .. }, shares) = (*self.schedule, self.shares(middle));
        let duty = pulse.map_or(1.0, |pulse| pulse.duty());
        if sets_power {
            let rise_k = self.heat.rise_k(middle.point, self.time_s, shares);
            let factor =
                self.balance.needed_w(shares[0], rise_k, speed_mm_s / duty) / self.nominal_w;
            let wanted_w = (power_w * factor.max(MIN_FACTOR)).ceil().min(power_w);
            power_w = held_w
                .filter(|held_w| (wanted_w / held_w - 1.0).abs() < MIN_CHANGE)
                .unwrap_or(wanted_w);
        }
        let energy_j = material.thermal.absorptivity * power_w * duty * time_s;
        self.heat.add(middle.point, self.time_s, energy_j, shares);
        self.metal.deposit(middle, step.target - middle.point);
        step.motion.at_power(power_w)
    }
}
