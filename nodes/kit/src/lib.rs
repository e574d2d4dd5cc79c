//! What every mendcell node shares.
//!
//! A node is one `async fn` that takes a [`Node`] and its parameters; [`run`] does the rest.
//! All of a node's tasks share the thread that spins it, so they need no locks.
//! Long work goes to [`Node::offload`].
//!
//! [`topics`] lists the whole graph, and [`convert`] turns its SI messages into the libraries' types.
//! Messages arrive in an [`Inbox`] or a [`Latest`], and leave by an [`Outbox`]. An action is served
//! as a [`Goal`] and called through an [`ActionClient`]. `nodes/inspector` is a short example.
//!
//! No process logic belongs here, and nothing here may ask whether the hardware is simulated.

mod action_client;
mod action_result;
mod action_server;
mod best_effort;
mod clock;
pub mod convert;
mod diagnostics;
mod driving;
mod health;
mod heartbeat;
mod logger;
mod loopback;
mod motion;
mod node;
mod orders;
mod parameters;
mod remapping;
mod runtime;
mod shared_memory;
mod signals;
pub mod topics;

pub use action_client::ActionClient;
pub use action_result::{ActionResult, CallError, Refusal};
pub use action_server::Goal;
pub use clock::{Clock, Ticker};
pub use diagnostics::SENDER_KEY;
pub use health::{Health, Pending};
pub use motion::MotionOutputs;
pub use node::{Inbox, Latest, Node, Outbox, unknown_type};
pub use orders::{GalvoOrder, LaserOrder};
pub use parameters::BadParameter;
pub use r2r::mendcell_msgs::{action, msg};
pub use runtime::{Runtime, run};
pub use signals::IntoSignal;
pub use topics::Stamped;
