//! The code of methods: their IL, and the members that it names. Nothing is read until asked for.

mod attributes;
mod body;
mod instruction;
mod members;
mod shapes;
mod types;

pub use body::{Handler, HandlerKind, MethodBody};
pub use instruction::{
    Comparison, Condition, Fault, Instruction, Operation, SwitchTargets, Variable,
};
pub use members::{FieldReference, Members, MethodHeader, MethodReference};
pub use shapes::{CallShape, Shape, Shapes};
