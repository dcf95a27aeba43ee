//! How call instructions change the abstract state, and which sites they add.

use ilsym_pdb::internal::{CallShape, Condition, Operation, Shape};
use ilsym_pdb::{Error, Token};
use smallvec::SmallVec;

use super::interpreter::{Interpreter, stack_underflow};
use super::operands::CalledMethod;
use super::state::{Fact, TrackedMember, Value, comparison_fact};
use super::value_id::Member;
use crate::framework::Effect;
use crate::site::{ArgumentSet, Call, Origin, Position, SiteKind};

type Arguments = SmallVec<[Value; 4]>;

impl Interpreter<'_> {
    pub(super) fn call_indirect(&mut self, signature: Token) -> Result<(), Error> {
        let shape = self.method.members.indirect_call(signature)?;
        self.pop_arguments(&shape, 1 + usize::from(shape.has_this))?
            .iter()
            .for_each(|argument| self.escape(argument));
        self.state.forget(|_| true);
        self.add_site(SiteKind::IndirectCall);
        if shape.result != Shape::Void {
            self.state.stack.push(self.new_value(shape.result));
        }
        Ok(())
    }

    /// `extra` counts the values besides the parameters, such as `this`.
    fn pop_arguments(&mut self, shape: &CallShape, extra: usize) -> Result<Arguments, Error> {
        let first = self.state.stack.len().checked_sub(shape.parameters.len() + extra);
        let first = first.ok_or_else(stack_underflow)?;
        let arguments = Arguments::from_slice(&self.state.stack[first..]);
        self.state.stack.truncate(first);
        Ok(arguments)
    }

    fn add_call(&mut self, method: &CalledMethod, arguments: &[Value], is_virtual: bool) {
        let mut nullable = ArgumentSet::default();
        for (position, argument) in Position::all(method.shape.has_this).zip(arguments) {
            let is_this = argument.origin == Origin::Argument(Position::THIS);
            if self.state.may_be_null(argument) && !is_this && !argument.is_assumed_not_null() {
                nullable.insert(position);
            }
            self.add_operand(argument);
        }
        let (callee, is_tail) = (method.callee, self.is_tail());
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
                    next = self.method.index_from(target);
                }
                _ => break,
            }
        }
        false
    }

    pub(super) fn construct(&mut self, token: Token) -> Result<(), Error> {
        let constructor = self.method.operands.method(self.method.members, token)?;
        let origin = Origin::ReturnedBy(constructor.callee);
        let object = Value { origin, ..self.new_value(Shape::Value) };
        let mut arguments = self.pop_arguments(&constructor.shape, 0)?;
        arguments.insert(0, object);
        self.add_call(constructor, &arguments, false);
        arguments.iter().for_each(|argument| self.escape(argument));
        self.state.stack.push(object);
        Ok(())
    }

    pub(super) fn call_method(&mut self, token: Token, is_virtual: bool) -> Result<(), Error> {
        let method = self.method.operands.method(self.method.members, token)?;
        let arguments = self.pop_arguments(&method.shape, usize::from(method.shape.has_this))?;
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
        self.add_call(method, &arguments, is_virtual || is_constrained);

        let mut result = self.new_value(method.shape.result);
        result.origin = Origin::ReturnedBy(method.callee);
        if method.never_returns_null {
            result.fact = Fact::AssumedNotNull;
        }
        let property = |value: Value| TrackedMember {
            owner: receiver.map(|receiver| receiver.id),
            member: method.property,
            is_read_only: false,
            value,
        };
        match (method.effect, &arguments[..]) {
            (Effect::Getter, [] | [_]) if method.shape.has_this != arguments.is_empty() => {
                self.read_property(property(result));
            }
            (Effect::Setter, [.., value])
                if method.shape.parameters.len() == 1 && result.shape == Shape::Void =>
            {
                self.write_property(property(*value), method.shape.parameters[0]);
            }
            (effect, _) => {
                self.apply_effect(effect, &arguments, &mut result);
                self.forget_after_call(method, &arguments);
                if result.shape != Shape::Void {
                    self.state.stack.push(result);
                }
            }
        }
        Ok(())
    }

    fn apply_effect(&mut self, effect: Effect, arguments: &[Value], result: &mut Value) {
        match (effect, arguments) {
            (Effect::RejectsNull, [checked, ..]) => self.state.set_not_null(checked.id),
            (Effect::IsNullOrEmpty, [checked]) => {
                result.fact = Fact::NotNullWhen(checked.id, false)
            }
            (Effect::Compares(comparison), [left, right]) => {
                result.fact = comparison_fact(comparison, left, right);
            }
            // The third argument holds the options, of which one removes empty parts.
            (Effect::SplitsString, [_, _] | [_, _, Value { fact: Fact::Integer(0), .. }]) => {
                result.fact = Fact::MinLength(1);
            }
            (Effect::WrapsTask, [task, ..]) => result.origin = self.pointee(task).origin,
            (Effect::TakesResult, [awaiter]) => {
                self.add_site(SiteKind::Await(self.pointee(awaiter).origin.callee()));
                result.origin = Origin::Unknown;
                // Any other code may run while a method is suspended.
                self.state.forget(|_| true);
            }
            (Effect::Rethrows, _) => {
                let is_generated =
                    (2..=3).any(|back| self.is_in_async_rethrow(self.index.wrapping_sub(back)));
                self.add_site(if is_generated {
                    SiteKind::AsyncRethrow
                } else {
                    SiteKind::Await(None)
                });
            }
            (Effect::RunsAnything, _) => self.state.forget(|_| true),
            _ => {}
        }
    }

    /// Whether the instruction at `index` is the `throw` in what the C# compiler generates for an
    /// async method's pending exception: `if (e is not Exception) throw e; Capture(e).Throw();`
    pub(super) fn is_in_async_rethrow(&self, index: usize) -> bool {
        use Operation::{Call, Load, LoadField, Throw};
        let operation = |distance: isize| {
            let instruction = self.method.instructions.get(index.checked_add_signed(distance)?);
            instruction.map(|instruction| &instruction.operation)
        };
        let captures = |distance: isize| {
            let Some(&Call(token)) = operation(distance) else { return false };
            let method = self.method.operands.method(self.method.members, token);
            method.is_ok_and(|method| method.effect == Effect::CapturesException)
        };
        // A Debug build loads the exception again before the call.
        matches!((operation(-1), operation(0)), (Some(Load(_) | LoadField(_)), Some(Throw)))
            && (captures(1) || captures(2))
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
    }

    /// A callee is assumed to assign only the members of its arguments. If it is not part of the
    /// framework, it may also assign static members.
    fn forget_after_call(&mut self, method: &CalledMethod, arguments: &[Value]) {
        let changed = arguments.first().filter(|_| method.effect == Effect::Accumulates);
        let before = changed.map(|changed| self.pointee(changed));
        for argument in arguments {
            self.escape(argument);
        }
        if let Some((changed, before)) = changed.zip(before) {
            let after = self.pointee(changed).id;
            let result = self.new_value(Shape::Value);
            // The result of a call on an inline array is the address at which an element is stored.
            let added =
                if arguments.len() > 1 && method.shape.has_this { &arguments[1] } else { &result };
            [&before, added].into_iter().for_each(|source| self.add_edge(after, source));
        }
        if !method.is_framework {
            self.state.forget(|member| member.owner.is_none());
        }
    }
}
