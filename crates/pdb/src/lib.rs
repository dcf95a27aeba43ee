//! A zero-copy, lazy reader of Portable PDBs and of the .NET assemblies that they describe.
//!
//! It borrows bytes and does no I/O. Nothing is decoded until it is asked for, so damage in
//! one table or method does not affect another. No input makes it panic.
//!
//! ```
//! use ilsym_pdb::{Limits, PortablePdb};
//!
//! # let bytes = ilsym_testkit::Pdb::one_point("/src/Cart.cs", 12).build();
//! let pdb = PortablePdb::parse(&bytes)?;
//! let (method, mut points) = pdb.methods().next().unwrap();
//! let point = points.next().unwrap()?;
//! let path = pdb.document(point.document)?.name(&Limits::default())?;
//! assert_eq!(method.token().to_string(), "0x06000001");
//! assert_eq!((path.as_str(), point.span.unwrap().start_line), ("/src/Cart.cs", 12));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembly;
mod checksum;
mod constant;
mod cursor;
mod custom;
mod document;
mod element_type;
mod embedded_source;
mod error;
mod file_kind;
mod ids;
mod imports;
mod inflate;
mod limits;
mod locals;
mod metadata;
mod portable_pdb;
mod printable;
mod rows;
mod sequence_points;
mod source_link;

pub use assembly::{
    Assembly, CodeView, DebugDirectory, EmbeddedPdb, MethodName, MethodNames, Mismatch, Parameter,
    TypeName,
};
pub use checksum::{HashAlgorithm, ParseChecksumError, PdbChecksum};
pub use constant::{Constant, ConstantValue, CustomModifier, DateTime, Decimal};
pub use custom::{
    AsyncStepping, Await, CompilationOption, CustomDebugInformation, CustomRecord, HoistedScope,
    Lambda, LambdaClosure, LambdaMap, LocalSlot, MetadataReference, StateMachineState,
};
pub use document::{Document, DocumentHash};
pub use embedded_source::EmbeddedSource;
pub use error::Error;
pub use file_kind::FileKind;
pub use ids::{CodeId, DebugId, Guid, ParseIdError, file_name};
pub use imports::{Import, ImportKind, ImportScope};
pub use inflate::inflate;
pub use limits::{Budget, LimitExceeded, Limits};
pub use locals::{LocalConstant, LocalScope, LocalVariable};
pub use portable_pdb::{PortablePdb, StateMachineMethod};
pub use printable::printable;
pub use rows::{AssemblyRefRow, DocumentRow, ImportScopeRow, MethodRow, Token};
pub use sequence_points::{Damage, DamageCause, Repairs, SequencePoint, SequencePoints, Span};
pub use source_link::SourceLink;

/// What the other ilsym crates need of this one. It is no part of the API, and may change.
#[doc(hidden)]
pub mod internal {
    pub use crate::assembly::il::{
        CallShape, Comparison, Condition, Fault, FieldReference, Handler, HandlerKind, Instruction,
        Members, MethodBody, MethodHeader, MethodReference, Operation, Shape, Shapes,
        SwitchTargets, Variable,
    };
    pub use crate::assembly::{
        Allowance, BlobOffset, Definitions, MethodColumns, ParameterColumns, PartSink, Primitive,
        StringOffset, TypePart, attribute_ranges, has_strong_name, header_ranges, is_framework,
        is_native, is_reference, top_level_types, type_name_ranges,
    };
    pub use crate::checksum::algorithm_guid;
    pub use crate::cursor::Cursor;
    pub use crate::embedded_source::parse_embedded_source;
    pub use crate::ids::parse_sentry_id;
    pub use crate::printable::printable_json;
    pub use crate::sequence_points::{HIDDEN_LINE, damage, sequence_point};
}
