//! The sequences of a repair and of a powder-bed build, which are the same with ROS and without.
//!
//! Begin at [`repair`]: scan, inspect, and then plan, machine, deposit and rescan until the part
//! passes its acceptance check. [`build`] runs one plan with no scans, and [`Build`] keeps a
//! powder-bed build's place. A [`Journal`] in the [`JobFolder`] lets a stopped job be resumed.
//!
//! It reaches the hardware only through the traits [`Cell`] and [`Head`], which the supervisor node
//! and the simulated rig implement. It must not know which of them it has.

mod acceptance;
mod capabilities;
mod cell;
mod cladding;
mod cooling;
mod corrections;
mod coupon;
mod deposition;
mod estimate;
mod faces;
mod failure;
mod folder;
mod history;
mod hold;
mod journal;
mod outputs;
mod overbuild;
mod pass;
mod pass_log;
mod powder_bed;
mod proposal;
mod provenance;
mod rescans;
mod sequence;
mod set_up;
mod settings;

pub use capabilities::Capabilities;
pub use cell::{Cell, PLATE_MM, SCAN_MARGIN_MM, ScanExtent, scan_tilt_deg};
pub use coupon::{Tuned, build, plan_coupon, teach, tune};
pub use deposition::{Deposition, Head};
pub use estimate::{Rates, estimate};
pub use failure::{Failure, Stage};
pub use folder::{FolderLock, JobFolder, prepare_folder, set_aside};
pub use journal::Journal;
pub use outputs::{
    DEPOSIT_FILE, PART_FILE, PROPOSAL_FOLDER, REMOVED_FILE, save_inspection, save_plan,
};
pub use pass::Penetrant;
pub use pass_log::PassLog;
pub use powder_bed::{Build, Exposure, Feed};
pub use proposal::Proposal;
pub use provenance::{note_file, note_job, note_settings, open_plan};
pub use sequence::repair;
pub use set_up::set_up;
pub use settings::{DEFAULT_MAX_PASSES, RepairSettings, check_unplaced};
