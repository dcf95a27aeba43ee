//! What each instruction does to the state, and which sites it makes.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use ilsym_pdb::internal::{
    Comparison, Condition, Fault, FieldReference, Handler, Instruction, Members, MethodReference,
    Operation, Shape, Variable,
};
use ilsym_pdb::{Error, LimitExceeded, Token};

use super::state::{Detail, Id, Member, Remembered, Slot, State, Value};
use crate::framework;
use crate::site::{Origin, Site, SiteKind};

/// Instructions run and values copied, for one method. Real ones take a small part of this.
pub(super) const MOST_STEPS: u64 = 4_000_000;
pub(super) const WORK: &str = "the work of following a method's stack";

/// The method that is being followed.
pub(super) struct Method<'m> {
    pub(super) members: &'m Members<'m>,
    pub(super) instructions: Vec<Instruction>,
    pub(super) entry: State,
    pub(super) handlers: &'m [Handler],
    pub(super) argument_count: u32,
    /// The read-only static fields that it loads, and that their types always set.
    pub(super) initialised: HashSet<Token>,
    pub(super) properties: RefCell<HashMap<String, Member>>,
}

impl Method<'_> {
    pub(super) fn slot(&self, variable: Variable) -> Slot {
        match variable {
            Variable::Argument(number) => Slot(number.into()),
            Variable::Local(number) => Slot(self.argument_count + u32::from(number)),
        }
    }

    /// The property that `get_Name` or `set_Name` is of.
    pub(super) fn property(&self, accessor: &MethodReference<'_>) -> Member {
        let mut properties = self.properties.borrow_mut();
        let next = Member::Property(properties.len() as u32);
        let owner = accessor.owner.map_or(0, |owner| owner.0);
        *properties.entry(format!("{owner} {}", &accessor.name["get_".len()..])).or_insert(next)
    }

    /// The indexes of the instructions that start in a range of offsets.
    pub(super) fn indexes_in(&self, offsets: &Range<u32>) -> Range<usize> {
        let index_of = |offset: u32| self.instructions.partition_point(|it| it.offset < offset);
        index_of(offsets.start)..index_of(offsets.end.max(offsets.start))
    }
}

/// What one run of a block found.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) sites: Vec<Site>,
    pub(super) may_return_null: bool,
    /// If the block returns: the read-only static fields that are then not null.
    pub(super) set_fields: Option<Vec<Member>>,
}

/// Runs one block.
pub(super) struct Machine<'m> {
    pub(super) method: &'m Method<'m>,
    pub(super) state: State,
    pub(super) findings: Findings,
    /// The instruction that is running.
    pub(super) index: usize,
}

/// A branch's target, with what is known when it is taken.
type Edge = (u32, State);

impl<'m> Machine<'m> {
    pub(super) fn new(method: &'m Method<'m>, state: State) -> Self {
        Self { method, state, findings: Findings::default(), index: 0 }
    }

    pub(super) fn offset(&self) -> u32 {
        self.method.instructions[self.index].offset
    }

    pub(super) fn add_site(&mut self, kind: SiteKind) {
        self.findings.sites.push(Site {
            offset: self.offset(),
            statement: self.state.statement,
            kind,
        });
    }

    pub(super) fn pop(&mut self) -> Result<Value, Error> {
        self.state.stack.pop().ok_or(Error::Malformed("a method's body", "its stack underflows"))
    }

    fn discard(&mut self, count: u8) -> Result<(), Error> {
        (0..count).try_for_each(|_| self.pop().map(drop))
    }

    pub(super) fn made(&self, shape: Shape) -> Value {
        Value::new(Id::Made(self.offset()), shape)
    }

    /// An object that cannot be null counts as a plain value.
    fn push_new(&mut self, shape: Shape, detail: Detail) {
        self.state.stack.push(Value { detail, ..self.made(shape) });
    }

    pub(super) fn dereference(&mut self, value: &Value) {
        if self.state.may_be_null(value) {
            self.add_site(SiteKind::Dereference(value.origin));
            self.state.set_not_null(value.id);
        }
    }

    fn pop_and_dereference(&mut self) -> Result<Value, Error> {
        let value = self.pop()?;
        self.dereference(&value);
        Ok(value)
    }

    fn add_fault(&mut self, fault: Option<Fault>) {
        if let Some(fault) = fault {
            self.add_site(SiteKind::Fault(fault));
        }
    }

    fn variable(&mut self, variable: Variable) -> Result<&mut Value, Error> {
        let value = self.state.variables.get_mut(self.method.slot(variable).0 as usize);
        value.ok_or(Error::Malformed("a method's body", "it uses a variable that it lacks"))
    }

    /// Runs the instruction at `index`, and returns the branches that it may take.
    pub(super) fn run(&mut self, index: usize) -> Result<Vec<Edge>, Error> {
        self.index = index;
        if self.state.stack.is_empty() {
            self.state.statement = self.offset();
        }
        match &self.method.instructions[index].operation {
            Operation::Branch(condition, target) => Ok(vec![(*target, self.branch(*condition)?)]),
            Operation::Leave(target) => {
                self.state.stack.clear();
                Ok(vec![(*target, self.state.clone())])
            }
            Operation::Switch(targets) => {
                self.pop()?;
                let copies = targets.len() * (self.state.size() + 1);
                LimitExceeded::check(WORK, copies as u64, MOST_STEPS)?;
                Ok(targets.iter().map(|&target| (target, self.state.clone())).collect())
            }
            operation => self.operate(operation).map(|()| Vec::new()),
        }
    }

    /// Returns the state if the branch is taken, and leaves the other.
    fn branch(&mut self, condition: Condition) -> Result<State, Error> {
        let tested = match condition {
            Condition::Always => return Ok(self.state.clone()),
            Condition::IfTrue | Condition::IfFalse => self.pop()?,
            Condition::If(comparison) => self.compare(comparison)?,
        };
        let mut taken = self.state.clone();
        taken.assume(&tested, condition != Condition::IfFalse);
        self.state.assume(&tested, condition == Condition::IfFalse);
        Ok(taken)
    }

    pub(super) fn compare(&mut self, comparison: Comparison) -> Result<Value, Error> {
        let right = self.pop()?;
        let left = self.pop()?;
        Ok(Value { detail: outcome_of(comparison, &left, &right), ..self.made(Shape::Value) })
    }

    fn operate(&mut self, operation: &Operation) -> Result<(), Error> {
        use Operation::*;
        match *operation {
            Nop | Constrained | Tail | EndHandler | Branch(..) | Leave(_) | Switch(_) => {}
            Load(variable) => {
                let value = *self.variable(variable)?;
                self.state.stack.push(value);
            }
            LoadAddress(variable) => {
                self.push_new(Shape::Value, Detail::AddressOf(self.method.slot(variable)));
            }
            Store(variable) => self.store(variable)?,
            Null => self.push_new(Shape::Object, Detail::Null),
            Integer(value) => {
                self.push_new(Shape::Value, value.try_into().map_or(Detail::None, Detail::Integer));
            }
            Float => self.push_new(Shape::Float, Detail::None),
            Produce(inputs) => self.convert(inputs, Shape::Value)?,
            Duplicate => {
                let value = self.pop()?;
                self.state.stack.extend([value; 2]);
            }
            Pop => self.discard(1)?,
            Call(_) | CallVirtual(_) | CallIndirect(_) | Jump(_) | NewObject(_) => {
                self.call(operation)?
            }
            Return => self.leave_method(),
            Throw => self.throw()?,
            Rethrow => self.rethrow(),
            Compare(comparison) => {
                let outcome = self.compare(comparison)?;
                self.state.stack.push(outcome);
            }
            Arithmetic(inputs, fault) => self.calculate(inputs, fault)?,
            ToFloat => self.convert(1, Shape::Float)?,
            ToInteger(fault) => {
                let value = self.pop()?;
                self.add_fault(fault);
                let is_constant = matches!(value.detail, Detail::Integer(1..=0x7f));
                self.push_new(Shape::Value, if is_constant { value.detail } else { Detail::None });
            }
            Cast => self.add_fault(Some(Fault::Cast)),
            IsInstance => {
                let value = self.pop()?;
                self.push_new(Shape::Object, Detail::Proves(value.id, true));
            }
            Box(ty) => self.box_value(ty)?,
            Unbox | UnboxAny(_) => {
                self.unbox(operation)?;
                self.add_fault(Some(Fault::Cast));
            }
            LoadField(token) | LoadFieldAddress(token) | StoreField(token) => {
                self.access_field(token, operation, false)?;
            }
            LoadStatic(token) | LoadStaticAddress(token) | StoreStatic(token) => {
                self.access_field(token, operation, true)?;
            }
            NewArray => {
                let length = self.pop()?;
                let is_constant = matches!(length.detail, Detail::Integer(0..));
                self.add_fault((!is_constant).then_some(Fault::Overflow));
                self.push_new(Shape::Value, Detail::None);
            }
            Inspect => {
                self.pop_and_dereference()?;
                self.push_new(Shape::Value, Detail::None);
            }
            LoadElement | LoadElementAddress => {
                self.index_array()?;
                let shape = if *operation == LoadElement { Shape::Object } else { Shape::Value };
                self.push_new(shape, Detail::None);
            }
            StoreElement(fault) => {
                self.discard(1)?;
                self.index_array()?;
                self.add_fault(fault);
            }
            LoadIndirect => {
                let address = self.pop_and_dereference()?;
                self.load_member(Some(&address), Member::Target, self.made(Shape::Object), false);
            }
            StoreIndirect(values) => {
                self.discard(values)?;
                let address = self.pop_and_dereference()?;
                self.expose(&address);
            }
        }
        Ok(())
    }

    /// An element or a generic result seems an object, until a variable shows what it is.
    fn store(&mut self, variable: Variable) -> Result<(), Error> {
        let mut value = self.pop()?;
        let declared = self.state.declared.get(self.method.slot(variable).0 as usize);
        if let Some(&shape @ (Shape::Value | Shape::Float)) = declared {
            value.shape = shape;
        }
        *self.variable(variable)? = value;
        Ok(())
    }

    fn convert(&mut self, inputs: u8, shape: Shape) -> Result<(), Error> {
        self.discard(inputs)?;
        self.push_new(shape, Detail::None);
        Ok(())
    }

    fn calculate(&mut self, inputs: u8, fault: Option<Fault>) -> Result<(), Error> {
        let right = self.pop()?;
        let left = if inputs == 2 { self.pop()? } else { right };
        let has = |shape: Shape| left.shape == shape || right.shape == shape;
        let divides_safely = has(Shape::Float) || matches!(right.detail, Detail::Integer(1..));
        self.add_fault(fault.filter(|&fault| fault != Fault::Division || !divides_safely));
        let shape = [Shape::Float, Shape::Pointer].into_iter().find(|&shape| has(shape));
        self.push_new(shape.unwrap_or(Shape::Value), Detail::None);
        Ok(())
    }

    fn index_array(&mut self) -> Result<(), Error> {
        self.discard(1)?;
        self.pop_and_dereference()?;
        self.add_fault(Some(Fault::Index));
        Ok(())
    }

    /// A generic value stays what it was, and an empty `Nullable` turns into a null.
    fn box_value(&mut self, ty: Token) -> Result<(), Error> {
        let members = self.method.members;
        let generic = members.generic_type(ty)?.filter(|&generic| generic != ty);
        if generic.map(|it| members.type_name(it)).transpose()?.as_deref()
            == Some("System.Nullable`1")
        {
            self.convert(1, Shape::Object)?;
        }
        Ok(())
    }

    /// `unbox.any` of a generic parameter may be a cast, which lets a null through.
    fn unbox(&mut self, operation: &Operation) -> Result<(), Error> {
        let value = self.pop()?;
        if self.state.may_be_null(&value) {
            self.add_site(SiteKind::Dereference(value.origin));
        }
        self.state.stack.push(if *operation == Operation::Unbox {
            self.made(Shape::Value)
        } else {
            value
        });
        Ok(())
    }

    fn leave_method(&mut self) {
        let result = self.state.stack.pop().filter(|it| it.origin != Origin::Initialised);
        self.findings.may_return_null |= result.is_some_and(|it| self.state.may_be_null(&it));
        let is_set = |it: &&Remembered| {
            it.is_read_only && it.owner.is_none() && !self.state.may_be_null(&it.value)
        };
        self.findings.set_fields =
            Some(self.state.members.iter().filter(is_set).map(|it| it.member).collect());
    }

    fn throw(&mut self) -> Result<(), Error> {
        let maker = match self.pop()?.origin {
            Origin::Result(callee) => Some(callee),
            _ => None,
        };
        self.add_site(SiteKind::Throw(maker));
        Ok(())
    }

    fn rethrow(&mut self) {
        let offset = self.offset();
        let innermost = self.method.handlers.iter().find(|handler| handler.code.contains(&offset));
        self.add_site(SiteKind::Rethrow(innermost.map_or(0..u32::MAX, |it| it.protected.clone())));
    }

    /// Something that cannot be followed may write to this object or through this address.
    pub(super) fn expose(&mut self, value: &Value) {
        if let Detail::AddressOf(slot) = value.detail {
            self.state.replace(slot, self.offset());
        }
        self.state.forget(|member| member.owner == Some(value.id));
    }

    /// Pushes what a field or a property held when it was last seen, or else `value`.
    pub(super) fn load_member(
        &mut self,
        owner: Option<&Value>,
        member: Member,
        value: Value,
        is_read_only: bool,
    ) {
        let owner = owner.map(|owner| owner.id);
        let known = self.state.recall(owner, member);
        if known.is_none() && value.shape == Shape::Object {
            self.state.remember(Remembered { owner, member, is_read_only, value });
        }
        self.state.stack.push(known.unwrap_or(value));
    }

    fn access_field(
        &mut self,
        token: Token,
        operation: &Operation,
        is_static: bool,
    ) -> Result<(), Error> {
        use Operation::*;
        let FieldReference { name, shape, is_read_only, owner } =
            self.method.members.field(token)?;
        let member = Member::Field(token);
        let is_store = matches!(operation, StoreField(_) | StoreStatic(_));
        let stored = if is_store { Some(self.pop()?) } else { None };
        let object = if is_static { None } else { Some(self.pop_and_dereference()?) };
        let is_generated = framework::is_generated_field(&name);
        if is_static
            && !is_generated
            && owner.is_none_or(|it| self.method.members.has_initialiser(it))
        {
            self.add_site(SiteKind::StaticField);
        }
        if matches!(operation, LoadField(_) | LoadStatic(_)) {
            let shape = if framework::is_never_null_field(&name) { Shape::Value } else { shape };
            let origin = if framework::is_saved_awaiter(&name) {
                Origin::Resumed
            } else if self.method.initialised.contains(&token) {
                Origin::Initialised
            } else {
                Origin::Unknown
            };
            self.load_member(
                object.as_ref(),
                member,
                Value { origin, ..self.made(shape) },
                is_read_only,
            );
            return Ok(());
        }
        // Two values may be one object, so the field is forgotten on all of them.
        self.state.members.retain(|known| known.member != member);
        match stored {
            Some(value) if shape == Shape::Object => {
                let owner = object.map(|object| object.id);
                self.state.remember(Remembered { owner, member, is_read_only, value });
            }
            Some(_) => {}
            None => self.push_new(Shape::Value, Detail::None),
        }
        Ok(())
    }
}

/// What the outcome of a comparison says of a value being null.
fn outcome_of(comparison: Comparison, left: &Value, right: &Value) -> Detail {
    if comparison == Comparison::Order {
        return Detail::None;
    }
    let is_unequal = comparison == Comparison::Unequal;
    match (left.detail, right.detail) {
        (Detail::Proves(subject, when), Detail::Integer(0)) => {
            Detail::Proves(subject, when == is_unequal)
        }
        (_, Detail::Null) => Detail::Proves(left.id, is_unequal),
        (Detail::Null, _) => Detail::Proves(right.id, is_unequal),
        _ => Detail::None,
    }
}
