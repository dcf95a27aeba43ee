//! Signatures, reduced to what following the stack needs.

use smallvec::SmallVec;

use crate::assembly::signature::{Allowance, skip_type};
use crate::cursor::Cursor;
use crate::element_type::{self as code, read_type_token};
use crate::error::Result;
use crate::metadata::Metadata;
use crate::{Limits, Token};

/// The kind of a type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// An object or a generic parameter, which may be null.
    Object,
    /// An unmanaged pointer.
    Pointer,
    /// `float` or `double`.
    Float,
    /// Any other value, or a `ref`.
    Value,
    /// No value.
    Void,
}

/// The kinds of a method's parameters, or of its locals.
pub type Shapes = SmallVec<[Shape; 16]>;

/// What a call takes from the stack and leaves on it.
#[derive(Debug, Clone)]
pub struct CallShape {
    /// Whether an object comes before the parameters.
    pub has_this: bool,
    /// The parameters.
    pub parameters: Shapes,
    /// The result.
    pub result: Shape,
    /// The result's TypeDef or TypeRef, without generic arguments. Primitives and arrays have none.
    pub result_type: Option<Token>,
}

pub(super) struct ShapeReader<'r> {
    metadata: &'r Metadata<'r>,
    limits: &'r Limits,
    blob: Cursor<'r>,
}

impl<'r> ShapeReader<'r> {
    pub(super) fn new(metadata: &'r Metadata<'r>, limits: &'r Limits, blob: u32) -> Result<Self> {
        Ok(Self { metadata, limits, blob: Cursor::new(metadata.blobs.get(blob)?, "a signature") })
    }

    pub(super) fn call(mut self) -> Result<CallShape> {
        const GENERIC: u8 = 0x10;
        const HAS_THIS: u8 = 0x20;
        const EXPLICIT_THIS: u8 = 0x40;
        let flags = self.blob.u8()?;
        if flags & GENERIC != 0 {
            let _generic_parameters = self.blob.unsigned()?;
        }
        let count = self.blob.unsigned()?;
        let result_type = self.peek_named_type();
        let result = self.shape()?;
        let has_this = flags & (HAS_THIS | EXPLICIT_THIS) == HAS_THIS;
        Ok(CallShape { has_this, parameters: self.shapes(count)?, result, result_type })
    }

    pub(super) fn field(mut self) -> Result<Shape> {
        let _kind = self.blob.u8()?;
        self.peek()
    }

    pub(super) fn locals(mut self) -> Result<Shapes> {
        let _kind = self.blob.u8()?;
        let count = self.blob.unsigned()?;
        self.shapes(count)
    }

    fn shapes(&mut self, count: u32) -> Result<Shapes> {
        if count > u16::MAX.into() {
            return Err(self.blob.malformed("it has more variables than IL can name"));
        }
        let mut shapes = Shapes::new();
        for _ in 0..count {
            shapes.push(self.shape()?);
        }
        Ok(shapes)
    }

    fn shape(&mut self) -> Result<Shape> {
        let shape = self.peek()?;
        skip_type(self.metadata, self.limits, &mut Allowance::new(self.limits), &mut self.blob)?;
        Ok(shape)
    }

    fn peek_named_type(&self) -> Option<Token> {
        let mut blob = self.blob.clone();
        let mut kind = blob.u8().ok()?;
        if kind == code::GENERICINST {
            kind = blob.u8().ok()?;
        }
        matches!(kind, code::CLASS | code::VALUETYPE).then(|| read_type_token(&mut blob).ok())?
    }

    /// The shape of the next type.
    #[inline]
    fn peek(&self) -> Result<Shape> {
        let mut blob = self.blob.clone();
        for _ in 0..=self.limits.type_depth {
            return Ok(match blob.u8()? {
                code::CMOD_REQD | code::CMOD_OPT => {
                    let _modifier = blob.unsigned()?;
                    continue;
                }
                code::SENTINEL | code::PINNED | code::GENERICINST => continue,
                code::STRING | code::OBJECT | code::CLASS | code::SZARRAY | code::ARRAY => {
                    Shape::Object
                }
                code::VAR | code::MVAR => Shape::Object,
                code::PTR | code::FNPTR => Shape::Pointer,
                code::R4 | code::R8 => Shape::Float,
                code::VOID => Shape::Void,
                _ => Shape::Value,
            });
        }
        Err(blob.malformed("a type has too many modifiers"))
    }
}
