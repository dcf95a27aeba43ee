//! How call instructions change the abstract state, and which sites they add.

use ilsym_pdb::internal::{CallShape, Condition, MethodReference, Operation, Shape};
use ilsym_pdb::{Error, Token};

use super::interpreter::Interpreter;
use super::state::{Fact, Member, TrackedMember, Value, comparison_fact};
use crate::framework::{self, Effect};
use crate::site::{ArgumentSet, Call, Callee, Origin, Position, SiteKind};

impl Interpreter<'_> {
    pub(super) fn call_indirect(&mut self, signature: Token) -> Result<(), Error> {
        let shape = self.method.members.indirect_call(signature)?;
        self.pop_arguments(&shape, 1)?.iter().for_each(|argument| self.escape(argument));
        self.state.forget(|_| true);
        self.add_site(SiteKind::IndirectCall);
        if shape.result != Shape::Void {
            self.state.stack.push(self.new_value(shape.result));
        }
        Ok(())
    }

    fn pop_arguments(&mut self, shape: &CallShape, extra: usize) -> Result<Vec<Value>, Error> {
        let count = shape.parameters.len() + usize::from(shape.has_this) + extra;
        let mut arguments = (0..count).map(|_| self.pop()).collect::<Result<Vec<_>, _>>()?;
        arguments.reverse();
        Ok(arguments)
    }

    fn add_call(&mut self, method: &MethodReference<'_>, arguments: &[Value], is_virtual: bool) {
        const ASSUMED_NOT_NULL: [Origin; 2] =
            [Origin::Argument(Position::THIS), Origin::InitialisedStatic];
        let mut nullable = ArgumentSet::default();
        for (position, argument) in Position::all(method.shape.has_this).zip(arguments) {
            if self.state.may_be_null(argument) && !ASSUMED_NOT_NULL.contains(&argument.origin) {
                nullable.insert(position);
            }
        }
        let (callee, is_tail) = (Callee::of(method.token), self.is_tail());
        self.add_site(SiteKind::Call(Call { callee, is_virtual, is_tail, nullable }));
    }

    /// Whether the method returns right after the current call, which makes a tail call possible.
    fn is_tail(&self) -> bool {
        const MAX_LOOKAHEAD: usize = 4;
        let instructions = &self.method.instructions;
        if matches!(instructions[self.index].operation, Operation::NewObject(_)) {
            return false;
        }
        let mut next = self.index + 1;
        for _ in 0..MAX_LOOKAHEAD {
            match instructions.get(next).map(|instruction| &instruction.operation) {
                Some(Operation::Return) => return true,
                Some(Operation::Nop | Operation::Pop) => next += 1,
                Some(&Operation::Branch(Condition::Always, target)) => {
                    next = self.method.indexes_in(&(target..target)).start;
                }
                _ => break,
            }
        }
        false
    }

    pub(super) fn construct(&mut self, token: Token) -> Result<(), Error> {
        let constructor = self.method.members.method(token)?;
        let origin = Origin::ReturnedBy(Callee::of(constructor.token));
        let object = Value { origin, ..self.new_value(Shape::Value) };
        let mut arguments =
            self.pop_arguments(&CallShape { has_this: false, ..constructor.shape.clone() }, 0)?;
        arguments.insert(0, object);
        self.add_call(&constructor, &arguments, false);
        arguments.iter().for_each(|argument| self.escape(argument));
        self.state.stack.push(object);
        self.end_statement();
        Ok(())
    }

    pub(super) fn call_method(&mut self, token: Token, is_virtual: bool) -> Result<(), Error> {
        let members = self.method.members;
        let method = members.method(token)?;
        let owner =
            method.owner.map(|owner| members.type_name(owner)).transpose()?.unwrap_or_default();
        let effect = framework::effect_of(&owner, &method.name);
        let arguments = self.pop_arguments(&method.shape, 0)?;
        let previous = self.method.instructions[..self.index].last();
        let is_constrained =
            previous.is_some_and(|prefix| prefix.operation == Operation::Constrained);
        let receiver = arguments.first().filter(|_| method.shape.has_this);
        if let Some(receiver) = receiver {
            if is_constrained {
                self.dereference(&self.pointee(receiver));
            } else if is_virtual || method.owner.is_none() {
                self.dereference(receiver);
            }
        }
        self.add_call(&method, &arguments, is_virtual || is_constrained);

        let mut result = self.new_value(method.shape.result);
        result.origin = Origin::ReturnedBy(Callee::of(method.token));
        let property = |value: Value| TrackedMember {
            owner: receiver.map(|receiver| receiver.id),
            member: self.method.property(&method),
            is_read_only: false,
            value,
        };
        match (effect, &arguments[..]) {
            (Effect::Getter, [] | [_]) if method.shape.has_this != arguments.is_empty() => {
                self.read_property(property(result));
                return Ok(());
            }
            (Effect::Setter, [.., value])
                if method.shape.parameters.len() == 1 && result.shape == Shape::Void =>
            {
                self.write_property(property(*value), method.shape.parameters[0]);
                return Ok(());
            }
            (Effect::RejectsNull, [checked, ..]) => self.state.set_not_null(checked.id),
            (Effect::IsNullOrEmpty, [checked]) => {
                result.fact = Fact::NotNullWhen(checked.id, false)
            }
            (Effect::Compares(comparison), [left, right]) => {
                result.fact = comparison_fact(comparison, left, right);
            }
            (Effect::WrapsTask, [task, ..]) => result.origin = self.pointee(task).origin,
            (Effect::TakesResult, [awaiter]) => {
                self.add_site(SiteKind::Await(self.pointee(awaiter).origin.callee()))
            }
            (Effect::Rethrows, _) => self.add_site(SiteKind::Await(None)),
            (Effect::RunsAnything, _) => self.state.forget(|_| true),
            _ => {}
        }
        self.forget_after_call(&owner, &arguments);
        if result.shape == Shape::Void {
            self.end_statement();
        } else {
            self.state.stack.push(result);
        }
        Ok(())
    }

    /// The JIT also records the offset that follows a call to a `void` method or a constructor.
    fn end_statement(&mut self) {
        self.state.statement =
            self.method.instructions.get(self.index + 1).map_or(0, |next| next.offset);
    }

    /// A getter is treated like a field load: it returns the same value as last time.
    fn read_property(&mut self, property: TrackedMember) {
        if let Some(owner) = property.owner {
            self.state.set_not_null(owner);
        }
        if property.value.shape != Shape::Void {
            self.load_member(property);
        }
    }

    /// A setter is assumed to leave other properties alone, but may assign any field of its object.
    fn write_property(&mut self, property: TrackedMember, declared: Shape) {
        self.state.forget(|known| {
            known.member == property.member
                || known.owner == property.owner && matches!(known.member, Member::Field(_))
        });
        if declared == Shape::Object {
            self.state.remember(property);
        }
        self.end_statement();
    }

    /// A callee is assumed to assign only the members of its arguments. If it is not part of the
    /// framework, it may also assign static members.
    fn forget_after_call(&mut self, owner: &str, arguments: &[Value]) {
        for argument in arguments {
            self.escape(argument);
        }
        if !framework::is_framework_type(owner) {
            self.state.forget(|member| member.owner.is_none());
        }
    }

    /// Returns the variable that `value` points to, or `value` itself if it is no such address.
    fn pointee(&self, value: &Value) -> Value {
        match value.fact {
            Fact::AddressOf(slot) => *self.state.variables.get(slot.0 as usize).unwrap_or(value),
            _ => *value,
        }
    }
}
