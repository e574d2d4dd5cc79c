use std::collections::BTreeSet;

use r2r::diagnostic_msgs::msg::DiagnosticStatus;

/// How the warnings of a node that is still starting begin.
const STARTING: &str = "waiting to hear ";
const PREPARING: &str = "working to ";

/// What a node says of itself on `diagnostics`.
#[derive(Clone, Debug, PartialEq)]
pub enum Health {
    Ok(String),
    Warning(String),
    Error(String),
}

impl Health {
    /// The warning of a node that still awaits these topics. The supervisor starts no job meanwhile.
    pub fn starting(unheard: &BTreeSet<impl AsRef<str>>) -> Self {
        let names: Vec<_> = unheard.iter().map(AsRef::as_ref).collect();
        Self::Warning(format!("{STARTING}{}", names.join(", ")))
    }

    pub(crate) fn preparing(task: &str) -> Self {
        Self::Warning(format!("{PREPARING}{task}"))
    }
}

/// What a node that is still starting has yet to do.
#[derive(Clone, Debug, PartialEq)]
pub struct Pending {
    /// A phrase that can follow "to".
    pub task: String,
    /// Whether it is [its own work](crate::Node::prepare), and not a wait for another node.
    pub is_work: bool,
}

impl Pending {
    pub fn of(status: &DiagnosticStatus) -> Option<Self> {
        let is_warning = status.level == DiagnosticStatus::WARN as u8;
        let after = |start| status.message.strip_prefix(start).filter(|_| is_warning);
        let wait =
            after(STARTING).map(|names| Self { task: format!("hear {names}"), is_work: false });
        wait.or(after(PREPARING).map(|task| Self { task: task.into(), is_work: true }))
    }
}
