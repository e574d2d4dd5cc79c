//! Reads and writes files: scans, meshes, slices, galvo samples, tables, settings and XML.
//!
//! - [`read_scan`] gives a [`Scan`] in millimetres. The format is told by content, never by name.
//!   Start in `scan.rs` and `recognise.rs`; each format's reader returns the type in `parsed.rs`.
//! - [`SliceFile`] is a Common Layer Interface file, and [`XylReader`] streams galvo samples.
//! - [`Table`] reads measurements from a spreadsheet, and [`Settings`] a versioned TOML file.
//! - [`write_atomically`] and [`Draft`] never replace an input, a sealed file or another kind of file.
//!
//! A [`FileError`] names the file and the place in it. This crate knows nothing of the process or ROS.

mod atomic;
mod columns;
mod decimal;
mod dprnt;
mod dropouts;
mod e57;
mod error;
mod frame;
mod hash;
mod input;
mod las;
mod layers;
mod matrix;
mod number;
mod obj;
mod overwrite;
mod package;
mod packed;
mod parsed;
mod pcd;
mod ply;
mod ptx;
mod recognise;
mod scalar;
mod scan;
mod separator;
mod settings;
mod step;
mod stl;
mod table;
mod text;
mod triangulate;
mod unit;
mod vtu;
mod xml;
mod xml_writer;
mod xyl;
mod xyl_writer;

pub use atomic::{Draft, rewrite_atomically, write_atomically};
pub use dprnt::dprnt_point;
pub use error::{FileError, quoted};
pub use frame::{PixelOrder, RawFrame};
pub use hash::{sha256, sha256_of_file};
pub use input::{open_input, protect_inputs};
pub use layers::{SliceFile, SliceLayer, Trace, TraceKind};
pub use matrix::read_height_matrix;
pub use overwrite::SEAL_FILE;
pub use package::{amf_bytes, three_mf_bytes};
pub use packed::{PackedField, PackedPoints};
pub use ply::{coloured_ply_bytes, ply_bytes};
pub use recognise::Content;
pub use scan::{Scan, Solid, read_part, read_scan};
pub use settings::{Settings, save_settings, schema_of};
pub use stl::{is_own_stl, stl_bytes};
pub use table::{Column, Quantity, Table, escape_formula};
pub use text::{read_bytes, read_text, read_text_within};
pub use unit::Unit;
pub use vtu::{CellKind, Vtu};
pub use xml::{Attributes, Step, walk_xml, xml_tree};
pub use xml_writer::{Tag, XmlWriter};
pub use xyl::{Block, SAMPLE_S, Sample, XylReader};
pub use xyl_writer::XylWriter;
