//! How each instruction changes the abstract state, and which sites it adds.

use ilsym_pdb::internal::{
    Comparison, Condition, Fault, FieldReference, Operation, Shape, Variable,
};
use ilsym_pdb::{Error, Token};

use super::interpreter::{Interpreter, check_steps, malformed_body};
use super::state::{Fact, Member, State, TrackedMember, Value, comparison_fact};
use crate::framework;
use crate::site::{Origin, SiteKind};

/// A branch's target offset, with the state when the branch is taken.
type Edge = (u32, State);

impl Interpreter<'_> {
    fn discard(&mut self, count: u8) -> Result<(), Error> {
        (0..count).try_for_each(|_| self.pop().map(drop))
    }

    /// Pushes a new value. An object that cannot be null is given [`Shape::Value`].
    fn push_new(&mut self, shape: Shape, fact: Fact) {
        self.state.stack.push(Value { fact, ..self.new_value(shape) });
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
        value.ok_or(malformed_body("it uses a variable that it lacks"))
    }

    /// Interprets the instruction at `index`, and returns the branches that it may take.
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
                check_steps(copies as u64)?;
                Ok(targets.iter().map(|&target| (target, self.state.clone())).collect())
            }
            operation => self.apply(operation).map(|()| Vec::new()),
        }
    }

    /// Returns the state for the taken branch, and leaves the fall-through state in `self`.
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

    fn compare(&mut self, comparison: Comparison) -> Result<Value, Error> {
        let right = self.pop()?;
        let left = self.pop()?;
        let fact = comparison_fact(comparison, &left, &right);
        Ok(Value { fact, ..self.new_value(Shape::Value) })
    }

    fn apply(&mut self, operation: &Operation) -> Result<(), Error> {
        use Operation::*;
        match *operation {
            Nop | Constrained | Tail | EndHandler | Branch(..) | Leave(_) | Switch(_) => {}
            Load(variable) => {
                let value = *self.variable(variable)?;
                self.state.stack.push(value);
            }
            LoadAddress(variable) => {
                self.push_new(Shape::Value, Fact::AddressOf(self.method.slot(variable)));
            }
            Store(variable) => self.store(variable)?,
            Null => self.push_new(Shape::Object, Fact::Null),
            Integer(value) => {
                self.push_new(Shape::Value, value.try_into().map_or(Fact::None, Fact::Integer));
            }
            Float => self.push_new(Shape::Float, Fact::None),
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
            Arithmetic(inputs, fault) => self.arithmetic(inputs, fault)?,
            ToFloat => self.replace_operands(1, Shape::Float)?,
            ToInteger(fault) => {
                let value = self.pop()?;
                self.add_fault(fault);
                let is_constant = matches!(value.fact, Fact::Integer(1..=0x7f));
                self.push_new(Shape::Value, if is_constant { value.fact } else { Fact::None });
            }
            Cast => self.add_fault(Some(Fault::Cast)),
            IsInstance => {
                let value = self.pop()?;
                self.push_new(Shape::Object, Fact::NotNullWhen(value.id, true));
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
                let is_constant = matches!(length.fact, Fact::Integer(0..));
                self.add_fault((!is_constant).then_some(Fault::Overflow));
                self.push_new(Shape::Value, Fact::None);
            }
            Inspect => {
                self.pop_and_dereference()?;
                self.push_new(Shape::Value, Fact::None);
            }
            LoadElement | LoadElementAddress => {
                self.index_array()?;
                let shape = if *operation == LoadElement { Shape::Object } else { Shape::Value };
                self.push_new(shape, Fact::None);
            }
            StoreElement(fault) => {
                self.discard(1)?;
                self.index_array()?;
                self.add_fault(fault);
            }
            LoadIndirect => {
                let owner = Some(self.pop_and_dereference()?.id);
                let (member, value) = (Member::Pointee, self.new_value(Shape::Object));
                self.load_member(TrackedMember { owner, member, is_read_only: false, value });
            }
            StoreIndirect(values) => {
                self.discard(values)?;
                let address = self.pop_and_dereference()?;
                self.escape(&address);
            }
        }
        Ok(())
    }

    /// Array elements and generic results are assumed to be objects. A store to a variable of a
    /// value type corrects that.
    fn store(&mut self, variable: Variable) -> Result<(), Error> {
        let mut value = self.pop()?;
        let declared = self.state.declared.get(self.method.slot(variable).0 as usize);
        if let Some(&shape @ (Shape::Value | Shape::Float)) = declared {
            value.shape = shape;
        }
        *self.variable(variable)? = value;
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
        let has = |shape: Shape| left.shape == shape || right.shape == shape;
        let divides_safely = has(Shape::Float) || matches!(right.fact, Fact::Integer(1..));
        self.add_fault(fault.filter(|&fault| fault != Fault::Division || !divides_safely));
        let shape = [Shape::Float, Shape::Pointer].into_iter().find(|&shape| has(shape));
        self.push_new(shape.unwrap_or(Shape::Value), Fact::None);
        Ok(())
    }

    fn index_array(&mut self) -> Result<(), Error> {
        self.discard(1)?;
        self.pop_and_dereference()?;
        self.add_fault(Some(Fault::Index));
        Ok(())
    }

    /// Boxing leaves the value as it is, except that an empty `Nullable<T>` boxes to null.
    fn box_value(&mut self, ty: Token) -> Result<(), Error> {
        let members = self.method.members;
        let generic = members.generic_type(ty)?.filter(|&generic| generic != ty);
        let name = generic.map(|generic| members.type_name(generic)).transpose()?;
        if name.as_deref() == Some("System.Nullable`1") {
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
        let result =
            if *operation == Operation::Unbox { self.new_value(Shape::Value) } else { value };
        self.state.stack.push(result);
        Ok(())
    }

    fn record_return(&mut self) {
        let result =
            self.state.stack.pop().filter(|value| value.origin != Origin::InitialisedStatic);
        self.results.may_return_null |= result.is_some_and(|value| self.state.may_be_null(&value));
        let is_set = |field: &&TrackedMember| {
            field.is_read_only && field.owner.is_none() && !self.state.may_be_null(&field.value)
        };
        self.results.set_fields =
            Some(self.state.members.iter().filter(is_set).map(|field| field.member).collect());
    }

    fn throw(&mut self) -> Result<(), Error> {
        let creator = self.pop()?.origin.callee();
        self.add_site(SiteKind::Throw(creator));
        Ok(())
    }

    fn rethrow(&mut self) {
        let offset = self.offset();
        let innermost = self.method.handlers.iter().find(|handler| handler.code.contains(&offset));
        let try_block = innermost.map_or(0..u32::MAX, |handler| handler.protected.clone());
        self.add_site(SiteKind::Rethrow(try_block));
    }

    fn access_field(
        &mut self,
        token: Token,
        operation: &Operation,
        is_static: bool,
    ) -> Result<(), Error> {
        use Operation::*;
        let members = self.method.members;
        let FieldReference { name, shape, is_read_only, owner: ty } = members.field(token)?;
        let member = Member::Field(token);
        let is_store = matches!(operation, StoreField(_) | StoreStatic(_));
        let stored = if is_store { Some(self.pop()?) } else { None };
        let owner = if is_static { None } else { Some(self.pop_and_dereference()?.id) };
        let may_run_constructor = || ty.is_none_or(|ty| members.has_initialiser(ty));
        if is_static && !framework::is_generated_field(&name) && may_run_constructor() {
            self.add_site(SiteKind::StaticField);
        }
        if matches!(operation, LoadField(_) | LoadStatic(_)) {
            let shape = if framework::is_never_null_field(&name) { Shape::Value } else { shape };
            let origin = if framework::is_saved_awaiter(&name) {
                Origin::SavedAwaiter
            } else if self.method.initialised_fields.contains(&token) {
                Origin::InitialisedStatic
            } else {
                Origin::Unknown
            };
            let value = Value { origin, ..self.new_value(shape) };
            self.load_member(TrackedMember { owner, member, is_read_only, value });
            return Ok(());
        }
        // Two different values may alias one object, so the field is forgotten for every owner.
        self.state.members.retain(|known| known.member != member);
        match stored {
            Some(value) if shape == Shape::Object => {
                self.state.remember(TrackedMember { owner, member, is_read_only, value });
            }
            Some(_) => {}
            None => self.push_new(Shape::Value, Fact::None),
        }
        Ok(())
    }
}
