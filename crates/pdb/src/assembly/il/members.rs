//! What the tokens in IL stand for.

use std::borrow::Cow;
use std::sync::OnceLock;

use foldhash::{HashMap, HashSet};

use super::attributes::Attributes;
use super::body::MethodBody;
use super::shapes::{CallShape, Shape, ShapeReader, Shapes};
use crate::assembly::image::Image;
use crate::assembly::{Allowance, Assembly, BlobOffset, Definitions, StringOffset};
use crate::error::{Error, Result};
use crate::metadata::schema::{MEMBER_REF_PARENT, METHOD_DEF_OR_REF};
use crate::metadata::{Metadata, TableId};
use crate::{Budget, Limits, MethodRow, Token};

/// An assembly's methods and fields, and those that it refers to.
#[derive(Debug)]
pub struct Members<'a> {
    pub(super) metadata: &'a Metadata<'a>,
    image: &'a Image<'a>,
    pub(super) definitions: Definitions<'a>,
    attributes: Attributes,
    /// Each type's static constructor.
    initialisers: HashMap<Token, MethodRow>,
    /// Methods by their type, name and signature. IL names those of generic types that way.
    by_signature: OnceLock<HashMap<[u32; 3], MethodRow>>,
}

/// What a method's row says of how it runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct MethodHeader {
    /// A virtual call to it may run another method.
    pub is_overridable: bool,
    /// The runtime supplies its code, as it does for a delegate's methods.
    pub is_runtime_provided: bool,
    /// Stack traces leave it out.
    pub is_hidden: bool,
    /// It asks never to be inlined.
    pub forbids_inlining: bool,
    /// The JIT may inline its callees, and turn its last calls into jumps.
    pub is_optimised: bool,
    /// Calling it runs its type's static constructor, if that has not run.
    pub initialises_type: bool,
    /// It is async without a state machine, as .NET 11 allows.
    pub is_runtime_async: bool,
}

/// The operand of a call.
#[derive(Debug, Clone)]
pub struct MethodReference<'a> {
    /// A MethodDef if the assembly defines the method, and otherwise a MemberRef.
    pub token: Token,
    /// Its own name.
    pub name: Cow<'a, str>,
    /// What it takes and gives.
    pub shape: CallShape,
    /// A TypeDef or a TypeRef. The methods of arrays have none.
    pub owner: Option<Token>,
    pub(super) signature: BlobOffset,
}

/// The operand of a field's load or store.
#[derive(Debug, Clone)]
pub struct FieldReference<'a> {
    /// Its name.
    pub name: Cow<'a, str>,
    /// The kind of its type.
    pub shape: Shape,
    /// Only constructors assign it. This is not known of other assemblies' or generic types' fields.
    pub is_read_only: bool,
    /// A TypeDef or a TypeRef.
    pub owner: Option<Token>,
}

pub(super) fn is_in(token: Token, table: TableId) -> bool {
    token.table() == table as u8
}

fn wrong_table() -> Error {
    Error::Malformed("a method's body", "an instruction's token is of the wrong table")
}

impl<'a> Members<'a> {
    /// Indexes an assembly's members.
    pub fn of(assembly: &'a Assembly<'a>, limits: &Limits) -> Result<Self> {
        let definitions = Definitions::of(assembly, limits)?;
        let metadata = &assembly.metadata;
        let attributes = Attributes::read(metadata, |row| definitions.owner(MethodRow(row)));
        let initialiser = |(row, [.., name]): (u32, [u32; 4])| {
            metadata.strings.as_bytes().get(name as usize..)?.strip_prefix(b".cctor\0")?;
            Some((definitions.owner(MethodRow(row))?, MethodRow(row)))
        };
        let initialisers = metadata.tables.rows(TableId::MethodDef).filter_map(initialiser);
        Ok(Self {
            initialisers: initialisers.collect(),
            metadata,
            image: &assembly.image,
            definitions,
            attributes,
            by_signature: OnceLock::new(),
        })
    }

    /// The limits that it reads within.
    pub fn limits(&self) -> &Limits {
        self.definitions.limits()
    }

    /// How many methods the assembly defines.
    pub fn method_count(&self) -> u32 {
        self.metadata.tables.count(TableId::MethodDef)
    }

    /// The number of rows in the table that has this number.
    pub fn row_count(&self, table: u8) -> u32 {
        TableId::from_number(table).map_or(0, |table| self.metadata.tables.count(table))
    }

    /// How a method runs.
    pub fn header(&self, method: MethodRow) -> Result<MethodHeader> {
        const RUNTIME_CODE: u32 = 0x0003;
        const NO_INLINING: u32 = 0x0008;
        const NO_OPTIMISATION: u32 = 0x0040;
        const AGGRESSIVE_INLINING: u32 = 0x0100;
        const ASYNC: u32 = 0x2000;
        const FINAL: u32 = 0x0020;
        const VIRTUAL: u32 = 0x0040;
        const SEALED: u32 = 0x0100;
        const BEFORE_FIELD_INIT: u32 = 0x0010_0000;
        let tables = &self.metadata.tables;
        let [_rva, implementation, flags] = tables.row(TableId::MethodDef, method.0)?;
        let owner = self.definitions.owner(method).unwrap_or(Token(0));
        let [type_flags] = tables.row(TableId::TypeDef, owner.row())?;
        let is_marked = |token: Token| self.attributes.hidden.contains(&token);
        Ok(MethodHeader {
            is_overridable: flags & (VIRTUAL | FINAL) == VIRTUAL && type_flags & SEALED == 0,
            is_runtime_provided: implementation & RUNTIME_CODE == RUNTIME_CODE,
            is_hidden: implementation & AGGRESSIVE_INLINING != 0
                || is_marked(method.token())
                || is_marked(owner),
            forbids_inlining: implementation & (NO_INLINING | NO_OPTIMISATION) != 0,
            is_optimised: implementation & NO_OPTIMISATION == 0
                && !self.attributes.disables_optimisation,
            initialises_type: type_flags & BEFORE_FIELD_INIT == 0 && self.has_initialiser(owner),
            is_runtime_async: implementation & ASYNC != 0,
        })
    }

    /// Whether a type has a static constructor. Another assembly's may have.
    pub fn has_initialiser(&self, ty: Token) -> bool {
        !is_in(ty, TableId::TypeDef) || self.initialiser(ty).is_some()
    }

    /// A TypeDef's static constructor.
    pub fn initialiser(&self, ty: Token) -> Option<MethodRow> {
        self.initialisers.get(&ty).copied()
    }

    /// A method's body, unless it is abstract or not in IL.
    pub fn body(&self, method: MethodRow) -> Result<Option<MethodBody<'a>>> {
        const CODE_TYPE: u32 = 0x0003;
        let [rva, implementation] = self.metadata.tables.row(TableId::MethodDef, method.0)?;
        if rva == 0 || implementation & CODE_TYPE != 0 {
            return Ok(None);
        }
        let bytes = self.image.onwards(rva).ok_or(Error::Truncated("a method's body"))?;
        MethodBody::parse(bytes, rva, self.limits()).map(Some)
    }

    fn shapes(&self, blob: u32) -> Result<ShapeReader<'_>> {
        ShapeReader::new(self.metadata, self.limits(), blob)
    }

    fn stand_alone(&self, token: Token) -> Result<ShapeReader<'_>> {
        let [signature] = self.metadata.tables.row(TableId::StandAloneSig, token.row())?;
        self.shapes(signature)
    }

    /// The locals of a body.
    pub fn locals(&self, body: &MethodBody<'_>) -> Result<Shapes> {
        if body.locals.row() == 0 {
            Ok(Shapes::new())
        } else {
            self.stand_alone(body.locals)?.locals()
        }
    }

    /// The operand of `calli`.
    pub fn indirect_call(&self, signature: Token) -> Result<CallShape> {
        self.stand_alone(signature)?.call()
    }

    fn member(&self, token: Token) -> Result<(Option<Token>, [u32; 2])> {
        if !is_in(token, TableId::MemberRef) {
            return Err(wrong_table());
        }
        let [parent, name, signature] =
            self.metadata.tables.row(TableId::MemberRef, token.row())?;
        let parent = MEMBER_REF_PARENT.decode(parent).ok_or_else(wrong_table)?;
        let owner = if is_in(parent, TableId::MethodDef) {
            self.definitions.owner(MethodRow(parent.row()))
        } else {
            self.generic_type(parent)?
        };
        Ok((owner, [name, signature]))
    }

    /// A MethodDef, a MemberRef or a MethodSpec.
    pub fn method(&self, mut token: Token) -> Result<MethodReference<'a>> {
        let tables = &self.metadata.tables;
        if is_in(token, TableId::MethodSpec) {
            let [generic] = tables.row(TableId::MethodSpec, token.row())?;
            token = METHOD_DEF_OR_REF.decode(generic).ok_or_else(wrong_table)?;
        }
        let (owner, [name, signature]) = if is_in(token, TableId::MethodDef) {
            let [.., name, signature] = tables.row::<5>(TableId::MethodDef, token.row())?;
            (self.definitions.owner(MethodRow(token.row())), [name, signature])
        } else {
            self.member(token)?
        };
        let own_type =
            owner.filter(|&ty| is_in(ty, TableId::TypeDef) && is_in(token, TableId::MemberRef));
        let defined = own_type.and_then(|ty| self.by_signature().get(&[ty.row(), name, signature]));
        Ok(MethodReference {
            token: defined.map_or(token, |row| row.token()),
            name: self.name(name)?,
            shape: self.shapes(signature)?.call()?,
            owner,
            signature: BlobOffset(signature),
        })
    }

    /// Compilers store each string and each blob once, so equal ones have equal offsets.
    fn by_signature(&self) -> &HashMap<[u32; 3], MethodRow> {
        let entry = |(row, [.., name, signature]): (u32, [u32; 5])| {
            let owner = self.definitions.owner(MethodRow(row))?;
            Some(([owner.row(), name, signature], MethodRow(row)))
        };
        let methods = self.metadata.tables.rows(TableId::MethodDef);
        self.by_signature.get_or_init(|| methods.filter_map(entry).collect())
    }

    /// A Field or a MemberRef.
    pub fn field(&self, token: Token) -> Result<FieldReference<'a>> {
        const INIT_ONLY: u32 = 0x0020;
        let mut is_read_only = false;
        let (owner, [name, signature]) = if is_in(token, TableId::Field) {
            let [flags, name, signature] = self.metadata.tables.row(TableId::Field, token.row())?;
            is_read_only = flags & INIT_ONLY != 0;
            (self.owner_of_field(token.row()), [name, signature])
        } else {
            self.member(token)?
        };
        let shape = self.shapes(signature)?.field()?;
        Ok(FieldReference { name: self.name(name)?, shape, is_read_only, owner })
    }

    /// The last type whose fields start at or before the row.
    fn owner_of_field(&self, field: u32) -> Option<Token> {
        let tables = &self.metadata.tables;
        let mut low = 0;
        let mut high = tables.count(TableId::TypeDef);
        while low < high {
            let middle = (low + high).div_ceil(2);
            let [.., first] = tables.row::<5>(TableId::TypeDef, middle).ok()?;
            if first <= field {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        (tables.count(TableId::FieldPtr) == 0).then(|| Token::new(TableId::TypeDef as u8, low))
    }

    pub(super) fn name(&self, offset: u32) -> Result<Cow<'a, str>> {
        let name = self.definitions.string(StringOffset(offset))?;
        Allowance::new(self.limits()).spend(name.len())?;
        Ok(name)
    }

    /// The string that `ldstr` loads.
    pub fn text(&self, token: Token) -> Result<String> {
        let (units, _) = self.metadata.user_strings.get(token.row())?.as_chunks();
        let units = units.iter().map(|&unit| u16::from_le_bytes(unit));
        let mut text = String::with_capacity(units.len());
        text.extend(char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)));
        Ok(text)
    }

    /// Whether the assembly is built for .NET Core 2.1 or later, and so cannot run on .NET Framework.
    pub fn targets_core(&self) -> bool {
        let is_core_library = |(_, [major, minor, build, .., name]): (u32, [u32; 7])| {
            self.name(name).is_ok_and(|name| {
                name == "System.Private.CoreLib"
                    || name == "System.Runtime" && (major, minor, build) >= (4, 2, 1)
            })
        };
        self.metadata.tables.rows(TableId::AssemblyRef).any(is_core_library)
    }

    /// The methods of which the assembly makes delegates. This searches the IL without decoding it,
    /// so it is quick, and may list a few other methods too.
    pub fn delegate_targets(&self, budget: &mut Budget) -> Result<HashSet<MethodRow>> {
        const PREFIX: u8 = 0xfe;
        const LDFTN: u8 = 0x06;
        const LDVIRTFTN: u8 = 0x07;
        let mut targets = HashSet::default();
        for row in (1..=self.method_count()).map(MethodRow) {
            let Ok(Some(MethodBody { code, .. })) = self.body(row) else { continue };
            budget.spend(code.len())?;
            for position in memchr::memchr_iter(PREFIX, code) {
                if let [_, LDFTN | LDVIRTFTN, a, b, c, d, ..] = code[position..]
                    && let Ok(method) = self.method(Token(u32::from_le_bytes([a, b, c, d])))
                    && is_in(method.token, TableId::MethodDef)
                {
                    targets.insert(MethodRow(method.token.row()));
                }
            }
        }
        Ok(targets)
    }
}
