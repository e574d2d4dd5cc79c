use std::time::Duration;

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use serde_json::{Map, Value};

use crate::{Health, Node, topics};

const PERIOD: Duration = Duration::from_millis(500);
/// The key of the diagnostic value that changes when a node is restarted.
pub const SENDER_KEY: &str = "sender";

impl Node {
    /// Sets the node's health. It is published at once if it has changed, and then twice a second.
    pub fn report(&self, health: Health) {
        self.0.health.send_if_modified(|known| std::mem::replace(known, health.clone()) != health);
    }

    /// Does slow work that the node needs before it can serve. The supervisor starts no job
    /// meanwhile, however long it takes, and shows `task`: a phrase that can follow "to".
    pub async fn prepare<T: Send + 'static>(
        &self,
        task: &str,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> anyhow::Result<T> {
        let before = self.0.health.send_replace(Health::preparing(task));
        self.offload(work).await.inspect(|_| self.report(before))
    }

    pub(crate) fn await_topic(&self, name: &'static str) {
        self.0.unheard.borrow_mut().insert(name);
    }

    pub(crate) fn on_topic(&self, name: &'static str) {
        let mut unheard = self.0.unheard.borrow_mut();
        if unheard.remove(name) && unheard.is_empty() {
            self.0.health.send_modify(|_| ());
        }
    }

    /// Only an error matters more than a topic that is still awaited.
    fn overall(&self, reported: Health) -> Health {
        let unheard = self.0.unheard.borrow();
        if unheard.is_empty() || matches!(reported, Health::Error(_)) {
            reported
        } else {
            Health::starting(&unheard)
        }
    }
}

/// Publishes `diagnostics`, with the version and the parameters, so a bag shows the cell's set-up.
pub fn keep_reporting(node: &Node, parameters: &Map<String, Value>) -> anyhow::Result<()> {
    let ours = [("version", env!("CARGO_PKG_VERSION").into()), (SENDER_KEY, node.sender())];
    let given = parameters.iter().map(|(name, value)| (name.as_str(), value.to_string()));
    let pairs = ours.into_iter().chain(given);
    let values = Vec::from_iter(pairs.map(|(key, value)| KeyValue { key: key.into(), value }));
    let (reports, name) = (node.publisher(topics::DIAGNOSTICS)?, node.ros().name()?);
    let hardware_id = node.ros().namespace()?;
    let (mut health, reporter) = (node.0.health.subscribe(), node.clone());
    node.spawn(async move {
        loop {
            reporter.wall_clock().within(PERIOD, health.changed()).await;
            let (level, message) = match reporter.overall(health.borrow_and_update().clone()) {
                Health::Ok(message) => (DiagnosticStatus::OK as u8, message),
                Health::Warning(message) => (DiagnosticStatus::WARN as u8, message),
                Health::Error(message) => (DiagnosticStatus::ERROR as u8, message),
            };
            let status = DiagnosticStatus {
                level,
                name: name.clone(),
                message,
                hardware_id: hardware_id.clone(),
                values: values.clone(),
            };
            reports.send(&DiagnosticArray { header: reporter.header(""), status: vec![status] });
        }
    });
    Ok(())
}
