//! Knows which nodes are still starting, and notes those that fail during a job. Losing some of them
//! stops nothing, but the record must say so.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use mendcell_kit::{Clock, Node, Pending, SENDER_KEY, topics};
use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};

use crate::timing::POLL_PERIOD;

/// Our nodes report twice a second, and others' at least once.
const USUAL_SILENCE: Duration = Duration::from_millis(1100);
const LONGEST_SILENCE: Duration = Duration::from_millis(2500);
/// The longest wait for first reports, from the supervisor's start. A third party's node may have
/// the topic and never report on it.
const FIRST_REPORTS_TIME: Duration = Duration::from_secs(5);

#[derive(Default)]
struct NodeReports {
    /// When each node last reported, and which process it was.
    heard: BTreeMap<String, (Duration, String)>,
    /// When reports last came again, after none had come from any node.
    resumed_at: Duration,
    /// Each node's last reported parameters.
    values: BTreeMap<String, Vec<KeyValue>>,
    /// Each node's first error and first absence, keyed by its name and whether it is an absence.
    notes: BTreeMap<(String, bool), String>,
    /// What each node that is still starting has yet to do.
    pending: BTreeMap<String, String>,
    /// When a node last said that it was at work on its own start.
    preparing_at: Option<Duration>,
}

pub struct NodeMonitor {
    clock: Clock,
    state: Rc<RefCell<NodeReports>>,
}

impl NodeMonitor {
    pub fn new(node: &Node) -> anyhow::Result<Self> {
        let monitor = Self { clock: node.wall_clock().clone(), state: Rc::default() };
        let (clock, state) = (monitor.clock.clone(), monitor.state.clone());
        node.on(topics::DIAGNOSTICS, move |report| {
            for status in report.status {
                state.borrow_mut().on_status(clock.now(), status);
            }
        })?;
        Ok(monitor)
    }

    /// A node's text parameter. Empty if the node has not reported, or has no such parameter.
    pub fn parameter(&self, node: &str, name: &str) -> String {
        let state = self.state.borrow();
        let pair = state.values.get(node).into_iter().flatten().find(|pair| pair.key == name);
        pair.and_then(|pair| serde_json::from_str(&pair.value).ok()).unwrap_or_default()
    }

    pub fn has_heard(&self, node: &str) -> bool {
        self.state.borrow().values.contains_key(node)
    }

    /// Gives each node that has been discovered the time to make its first report.
    pub async fn first_reports(&self, node: &Node) {
        let have_all_come = || {
            let is_whole =
                self.state.borrow().values.len() >= node.publishers_of(&topics::DIAGNOSTICS);
            (is_whole || self.clock.now() > FIRST_REPORTS_TIME).then_some(())
        };
        self.clock.poll(POLL_PERIOD, have_all_come).await;
    }

    /// A node that is still starting, and what it has yet to do. One that has gone holds up nothing.
    pub fn starting_node(&self) -> Option<(String, String)> {
        let (state, now) = (self.state.borrow(), self.clock.now());
        let is_there =
            |name| state.heard.get(name).is_some_and(|(at, _)| now - *at <= LONGEST_SILENCE);
        let (name, task) = state.pending.iter().find(|&(name, _)| is_there(name))?;
        Some((name.clone(), task.clone()))
    }

    pub fn was_preparing_within(&self, time: Duration) -> bool {
        self.state.borrow().preparing_at.is_some_and(|at| self.clock.now() - at < time)
    }

    pub fn begin(&self) {
        let (mut state, now) = (self.state.borrow_mut(), self.clock.now());
        state.heard.retain(|_, (at, _)| now - *at < USUAL_SILENCE);
        state.notes.clear();
    }

    /// Returns the job's warnings, once any node that is overdue has had time to report.
    pub async fn end(&self) -> Vec<String> {
        let overdue = |limit: Duration| -> Vec<_> {
            let state = self.state.borrow();
            let late = state
                .heard
                .iter()
                .filter(|(_, (at, _))| state.silence(*at, self.clock.now()) > limit);
            late.map(|(name, _)| name.clone()).collect()
        };
        let is_settled = || (overdue(USUAL_SILENCE) == overdue(LONGEST_SILENCE)).then_some(());
        self.clock.within(LONGEST_SILENCE, self.clock.poll(POLL_PERIOD, is_settled)).await;
        let (silent, mut state) = (overdue(LONGEST_SILENCE), self.state.borrow_mut());
        silent.iter().for_each(|name| state.note_absence(name, "fell silent"));
        std::mem::take(&mut state.notes).into_values().collect()
    }
}

impl NodeReports {
    /// If it is the supervisor that was held up, every node would seem to have been. So each is
    /// given the time to report again, and only one that does not is held to all of its silence.
    fn silence(&self, heard_at: Duration, now: Duration) -> Duration {
        let is_excused = now - self.resumed_at <= USUAL_SILENCE;
        now - if is_excused { heard_at.max(self.resumed_at) } else { heard_at }
    }

    fn on_status(&mut self, now: Duration, status: DiagnosticStatus) {
        match Pending::of(&status) {
            Some(Pending { task, is_work }) => {
                self.preparing_at = is_work.then_some(now).or(self.preparing_at);
                self.pending.insert(status.name.clone(), task)
            }
            None => self.pending.remove(&status.name),
        };
        let DiagnosticStatus { level, name, message, values, .. } = status;
        let sender =
            values.iter().find(|pair| pair.key == SENDER_KEY).cloned().unwrap_or_default().value;
        self.values.insert(name.clone(), values);
        if self.heard.values().all(|(at, _)| now - *at > USUAL_SILENCE) {
            self.resumed_at = now;
        }
        match self.heard.insert(name.clone(), (now, sender.clone())) {
            Some((_, before)) if before != sender => self.note_absence(&name, "was restarted"),
            Some((at, _)) if self.silence(at, now) > LONGEST_SILENCE => {
                self.note_absence(&name, "fell silent")
            }
            _ => {}
        }
        // A fault that the safety node reports ends the job, and is its error.
        if level == DiagnosticStatus::ERROR as u8 && name != "safety" {
            self.notes
                .entry((name.clone(), false))
                .or_insert(format!("{name} reported: {message}"));
        }
    }

    fn note_absence(&mut self, name: &str, how: &str) {
        self.notes
            .entry((name.into(), true))
            .or_insert(format!("the {name} node {how} during the job"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_that_stays_silent_after_a_hold_up_of_them_all_is_named() {
        let mut state = NodeReports::default();
        let reports = [
            (0, "frozen"),
            (0, "sound"),
            (2600, "first"),
            (2700, "sound"),
            (3200, "sound"),
            (3700, "sound"),
            (3800, "frozen"),
        ];
        for (at_ms, name) in reports {
            let status = DiagnosticStatus { name: name.into(), ..DiagnosticStatus::default() };
            state.on_status(Duration::from_millis(at_ms), status);
        }
        assert_eq!(
            Vec::from_iter(state.notes.into_values()),
            ["the frozen node fell silent during the job"]
        );
    }
}
