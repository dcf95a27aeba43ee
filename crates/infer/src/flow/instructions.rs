//! How each instruction changes the abstract state, and which sites it adds.

use ilsym_pdb::internal::{Comparison, Condition, Fault, Operation, Shape};
use ilsym_pdb::{Error, Token};

use super::interpreter::{Interpreter, MethodContext, malformed_body};
use super::state::{Check, Fact, State, TrackedMember, Value, comparison_fact};
use super::value_id::{Member, Slot};
use crate::site::{Input, SiteKind};

const NULLABLE: &str = "System.Nullable`1";

impl Interpreter<'_> {
    fn discard(&mut self, count: u8) -> Result<(), Error> {
        (0..count).try_for_each(|_| self.pop().map(drop))
    }

    /// Pushes a new value. An object that cannot be null is given [`Shape::Value`].
    pub(super) fn push_new(&mut self, shape: Shape, fact: Fact) {
        self.state.stack.push(Value { fact, ..self.new_value(shape) });
    }

    pub(super) fn pop_and_dereference(&mut self) -> Result<Value, Error> {
        let value = self.pop()?;
        self.dereference(&value);
        Ok(value)
    }

    fn add_fault(&mut self, fault: Option<Fault>) {
        if let Some(fault) = fault {
            self.add_site(SiteKind::Fault(fault));
        }
    }

    pub(super) fn variable(&mut self, slot: Slot) -> Result<&mut Value, Error> {
        let value = self.state.variables.get_mut(slot.0 as usize);
        value.ok_or_else(|| malformed_body("it uses a variable that it lacks"))
    }

    /// Interprets the instruction at `index`. For a conditional branch, this returns the state for
    /// the branch's targets, and keeps the state for the next instruction.
    pub(super) fn run(&mut self, index: usize) -> Result<Option<Box<State>>, Error> {
        self.index = index;
        match self.method.instructions[index].operation {
            Operation::Branch(Condition::IfTrue, _) => self.pop().map(|it| self.branch(it, true)),
            Operation::Branch(Condition::IfFalse, _) => self.pop().map(|it| self.branch(it, false)),
            Operation::Branch(Condition::If(comparison), _) => {
                self.compare(comparison).map(|outcome| self.branch(outcome, true))
            }
            Operation::Switch(_) => self.pop().map(|tested| self.state_after_test(&tested)),
            ref operation => return self.apply(operation).map(|()| None),
        }
        .map(Some)
    }

    /// Returns the state at the branch's target, and updates `self.state` for the next instruction.
    /// `taken_if` is the truth value that takes the branch.
    fn branch(&mut self, tested: Value, taken_if: bool) -> Box<State> {
        let mut taken = self.state_after_test(&tested);
        taken.assume(&tested, taken_if);
        self.state.assume(&tested, !taken_if);
        taken
    }

    fn state_after_test(&self, tested: &Value) -> Box<State> {
        let mut taken = self.method.spares.copy_of(&self.state);
        taken.is_resuming |= tested.fact == Fact::ResumePoint;
        taken
    }

    fn compare(&mut self, comparison: Comparison) -> Result<Value, Error> {
        let right = self.pop()?;
        let left = self.pop()?;
        let fact = comparison_fact(comparison, &left, &right);
        Ok(Value { fact, ..self.new_value(Shape::Value) })
    }

    fn apply(&mut self, operation: &Operation) -> Result<(), Error> {
        use Operation::*;
        match *operation {
            Nop | Constrained | Tail | EndHandler | Branch(..) | Switch(_) => {}
            Leave(_) => self.state.stack.clear(),
            Load(variable) => {
                let value = *self.variable(self.method.slot(variable))?;
                self.state.stack.push(value);
            }
            LoadAddress(variable) => {
                self.push_new(Shape::Value, Fact::AddressOf(self.method.slot(variable)));
            }
            Store(variable) => {
                let value = self.pop()?;
                self.store(self.method.slot(variable), value)?;
            }
            Null => self.push_new(Shape::Object, Fact::Null),
            Integer(value) => self.push_new(Shape::Value, Fact::Integer(value)),
            Float => self.push_new(Shape::Float, Fact::None),
            Text(_) | Function(_) => self.push_new(Shape::Value, Fact::None),
            Produce(inputs) => self.replace_operands(inputs, Shape::Value)?,
            Duplicate => {
                let value = self.pop()?;
                self.state.stack.extend([value; 2]);
            }
            Pop => self.discard(1)?,
            Call(token) => self.call_method(token, false)?,
            CallVirtual(token) => self.call_method(token, true)?,
            CallIndirect(signature) => self.call_indirect(signature)?,
            NewObject(token) => self.construct(token)?,
            Jump(_) => {
                self.add_site(SiteKind::IndirectCall);
                self.results.may_return_null = true;
            }
            Return => self.record_return(),
            Throw => self.throw()?,
            Rethrow => self.rethrow(),
            Compare(comparison) => {
                let outcome = self.compare(comparison)?;
                self.state.stack.push(outcome);
            }
            Add => {
                let (right, left) = (self.pop()?, self.pop()?);
                let is_step = left.is_non_negative() && right.fact == Fact::Integer(1);
                let fact = if is_step { Fact::NonNegative } else { Fact::None };
                self.push_new(arithmetic_shape(&left, &right), fact);
            }
            Arithmetic(inputs, fault) => self.arithmetic(inputs, fault)?,
            ToFloat => self.replace_operands(1, Shape::Float)?,
            ToInteger(fault) => {
                let value = self.pop()?;
                self.add_fault(fault);
                let is_kept = matches!(value.fact, Fact::Integer(1..=0x7f) | Fact::LengthOf(_));
                self.push_new(Shape::Value, if is_kept { value.fact } else { Fact::None });
            }
            Cast(ty) => self.add_cast(ty),
            IsInstance => {
                let value = self.pop()?;
                self.push_new(Shape::Object, Fact::NotNullWhen(value.id, true));
            }
            Box(ty) => self.box_value(ty)?,
            Unbox(ty) | UnboxAny(ty) => {
                self.unbox(operation)?;
                self.add_cast(ty);
            }
            LoadField(token) | LoadFieldAddress(token) | StoreField(token) => {
                self.access_instance_field(token, operation)?;
            }
            LoadStatic(token) | LoadStaticAddress(token) | StoreStatic(token) => {
                self.access_static_field(token, operation)?;
            }
            NewArray => match self.pop()?.fact {
                Fact::Integer(length @ 0..) => self.push_new(Shape::Value, Fact::MinLength(length)),
                length => {
                    let is_safe = matches!(length, Fact::LengthOf(_));
                    self.add_fault((!is_safe).then_some(Fault::Overflow));
                    self.push_new(Shape::Value, Fact::None);
                }
            },
            Length => {
                let array = self.pop_and_dereference()?;
                self.push_new(Shape::Value, Fact::LengthOf(array.id));
            }
            VirtualFunction(_) => {
                self.pop_and_dereference()?;
                self.push_new(Shape::Value, Fact::None);
            }
            LoadElement | LoadElementAddress => {
                self.index_array()?;
                let shape = if *operation == LoadElement { Shape::Object } else { Shape::Value };
                self.push_new(shape, Fact::None);
            }
            StoreElement(fault) => {
                let element = self.pop()?;
                let array = self.index_array()?;
                self.add_edge(array.id, &element);
                self.add_fault(fault);
            }
            LoadIndirect => {
                let owner = Some(self.pop_and_dereference()?.id);
                let (member, value) = (Member::Pointee, self.new_value(Shape::Object));
                self.load_member(TrackedMember { owner, member, is_read_only: false, value });
            }
            StoreIndirect(values) => {
                let stored = self.state.stack.last().copied().filter(|_| values == 1);
                self.discard(values)?;
                let address = self.pop_and_dereference()?;
                stored.inspect(|stored| self.add_edge(address.id, stored));
                self.escape(&address);
            }
        }
        Ok(())
    }

    /// Array elements and generic results are assumed to be objects. A store to a variable of a
    /// value type corrects that.
    pub(super) fn store(&mut self, slot: Slot, mut value: Value) -> Result<(), Error> {
        let declared = self.method.entry.variables.get(slot.0 as usize).map(|entry| entry.shape);
        if let Some(shape @ (Shape::Value | Shape::Float)) = declared {
            value.shape = shape;
        }
        *self.variable(slot)? = value;
        Ok(())
    }

    fn replace_operands(&mut self, inputs: u8, shape: Shape) -> Result<(), Error> {
        self.discard(inputs)?;
        self.push_new(shape, Fact::None);
        Ok(())
    }

    fn arithmetic(&mut self, inputs: u8, fault: Option<Fault>) -> Result<(), Error> {
        let right = self.pop()?;
        let left = if inputs == 2 { self.pop()? } else { right };
        let shape = arithmetic_shape(&left, &right);
        let divides_safely = shape == Shape::Float || matches!(right.fact, Fact::Integer(1..));
        self.add_fault(fault.filter(|&fault| fault != Fault::Division || !divides_safely));
        let fact = if left.fact == Fact::ResumePoint { left.fact } else { Fact::None };
        self.push_new(shape, fact);
        Ok(())
    }

    /// Returns the array.
    fn index_array(&mut self) -> Result<Value, Error> {
        let index = self.pop()?;
        let array = self.pop_and_dereference()?;
        let check = Check::InBounds { index: index.id, array: array.id };
        let is_safe = match (index.fact, array.fact) {
            (Fact::Integer(index), Fact::MinLength(length)) => (0..length).contains(&index),
            _ => self.state.checks.contains(&check),
        };
        self.add_fault((!is_safe).then_some(Fault::Index));
        if !matches!(index.fact, Fact::Integer(_)) {
            self.state.add_check(check);
        }
        Ok(array)
    }

    /// A failed cast's message names the target, unless that is a `Nullable<T>`.
    fn add_cast(&mut self, ty: Token) {
        let MethodContext { members, operands, .. } = self.method;
        let named = members.generic_type(ty).and_then(|ty| operands.named_type(members, ty)).ok();
        let literal = named.filter(|named| named.name != NULLABLE).and_then(|named| named.literal);
        self.add_site_with(SiteKind::Fault(Fault::Cast), literal.map(Input::Literal));
    }

    /// Boxing leaves the value as it is, except that an empty `Nullable<T>` boxes to null.
    fn box_value(&mut self, ty: Token) -> Result<(), Error> {
        let members = self.method.members;
        let generic = members.generic_type(ty)?.filter(|&generic| generic != ty);
        if generic.is_some() && self.method.operands.named_type(members, generic)?.name == NULLABLE
        {
            self.replace_operands(1, Shape::Object)?;
        }
        Ok(())
    }

    /// For a generic parameter, `unbox.any` may act as a cast, which lets null through.
    fn unbox(&mut self, operation: &Operation) -> Result<(), Error> {
        let value = self.pop()?;
        if self.state.may_be_null(&value) {
            self.add_site(SiteKind::Dereference(value.origin));
        }
        let gives_address = matches!(operation, Operation::Unbox(_));
        let result = if gives_address { self.new_value(Shape::Value) } else { value };
        self.state.stack.push(result);
        Ok(())
    }

    fn record_return(&mut self) {
        if let Some(result) = self.state.stack.pop() {
            self.results.may_return_null |=
                self.state.may_be_null(&result) && !result.is_assumed_not_null();
            if self.method.returns_task {
                self.add_operand(&result);
                self.add_site(SiteKind::ReturnTask(result.origin.callee()));
            }
        }
        if !self.method.is_static_constructor {
            return;
        }
        let is_set = |TrackedMember { is_read_only, owner, value, .. }: &&TrackedMember| {
            *is_read_only
                && owner.is_none()
                && (!self.state.may_be_null(value) || value.is_assumed_not_null())
        };
        self.results.set_fields =
            Some(self.state.members.iter().filter(is_set).map(|field| field.member).collect());
    }

    fn throw(&mut self) -> Result<(), Error> {
        let exception = self.pop()?;
        if !self.is_in_async_rethrow(self.index) {
            self.add_operand(&exception);
            self.add_site(SiteKind::Throw(exception.origin.callee()));
        }
        Ok(())
    }

    fn rethrow(&mut self) {
        let offset = self.offset();
        let innermost = self.method.handlers.iter().find(|handler| handler.code.contains(&offset));
        let try_block = innermost.map_or(0..u32::MAX, |handler| handler.protected.clone());
        self.add_site(SiteKind::Rethrow(try_block));
    }
}

fn arithmetic_shape(left: &Value, right: &Value) -> Shape {
    let is_used = |shape: &Shape| left.shape == *shape || right.shape == *shape;
    [Shape::Float, Shape::Pointer].into_iter().find(is_used).unwrap_or(Shape::Value)
}
