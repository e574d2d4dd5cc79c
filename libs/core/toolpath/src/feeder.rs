//! Allows for a feeder that is slow to follow its command.

use mendcell_materials::Equipment;

use crate::link::PRE_FLOW_S;
use crate::{Bead, Motion, Move, Toolpath};

/// Makes the first bead wait until the flow is steady.
pub fn await_powder(beads: &mut [Bead], equipment: &Equipment) {
    if let Some(first) = beads.first_mut() {
        first.wait_s = first.wait_s.max(equipment.feeder_settling_s - PRE_FLOW_S);
    }
}

impl Toolpath {
    /// Commands each change of powder flow `delay_s` early, so that it arrives where it was
    /// planned. The powder never starts or stops any earlier.
    pub fn lead_powder(&mut self, delay_s: f64, rapid_mm_s: f64) {
        let mut clock_s = 0.0;
        let timed = Vec::from_iter(self.segments().map(|(from, step)| {
            let start_s = clock_s;
            clock_s += step.duration_s(from, rapid_mm_s);
            ([start_s, clock_s], *step)
        }));
        let changes = timed.windows(2).filter(|pair| {
            let [before, after] = [0, 1].map(|index| pair[index].1.powder_g_min);
            before != after && before * after > 0.0
        });
        let mut changes =
            changes.map(|pair| (pair[1].0[0] - delay_s, pair[1].1.powder_g_min)).peekable();
        let (mut led_g_min, mut moves) = (None, Vec::<Move>::new());
        for &([mut start_s, end_s], mut step) in &timed {
            if step.powder_g_min == 0.0 {
                moves.push(step);
                led_g_min = None;
                continue;
            }
            step.powder_g_min = led_g_min.unwrap_or(step.powder_g_min);
            while let Some((due_s, flow_g_min)) = changes.next_if(|(due_s, _)| *due_s < end_s) {
                if let Some(from) = moves.last().copied().filter(|_| due_s > start_s + 1e-9) {
                    moves.push(split(from, &mut step, (due_s - start_s) / (end_s - start_s)));
                    start_s = due_s;
                }
                (step.powder_g_min, led_g_min) = (flow_g_min, Some(flow_g_min));
            }
            moves.push(step);
        }
        self.moves = moves;
    }
}

/// Gives the first `share` of a move, and leaves the rest in it.
pub(crate) fn split(from: Move, step: &mut Move, share: f64) -> Move {
    if let Motion::Dwell { time_s } = step.motion {
        step.motion = Motion::Dwell { time_s: (1.0 - share) * time_s };
        return Move { motion: Motion::Dwell { time_s: share * time_s }, ..*step };
    }
    let station = from.station().part_way(&step.station(), share);
    Move { target: station.point, axis: station.axis, ..*step }
}

#[cfg(test)]
mod tests {
    use mendcell_geometry::Point;

    use super::*;

    #[test]
    fn a_change_of_flow_comes_early_and_its_end_does_not() {
        let step = |(x_mm, powder_g_min)| Move {
            powder_g_min,
            ..Move::idle(Point::new(x_mm, 0.0, 0.0), Motion::bead(10.0, 400.0))
        };
        let planned = [(0.0, 0.0), (30.0, 5.0), (34.0, 5.0), (60.0, 8.0), (70.0, 0.0)];
        let mut path = Toolpath { moves: planned.map(step).into(), ..Toolpath::default() };
        path.lead_powder(1.0, 100.0);
        let led = Vec::from_iter(
            path.moves.iter().map(|step| (step.target.x.round(), step.powder_g_min)),
        );
        assert_eq!(
            led,
            [(0.0, 0.0), (24.0, 5.0), (30.0, 8.0), (34.0, 8.0), (60.0, 8.0), (70.0, 0.0)]
        );
    }
}
