//! What a call does to the state, and which sites it makes.

use ilsym_pdb::internal::{CallShape, Comparison, Condition, MethodReference, Operation, Shape};
use ilsym_pdb::{Error, Token};

use super::machine::Machine;
use super::state::{Detail, Member, Remembered, Value};
use crate::framework::{self, Effect};
use crate::site::{Arguments, Call, Callee, Origin, Position, SiteKind};

impl Machine<'_> {
    pub(super) fn call(&mut self, operation: &Operation) -> Result<(), Error> {
        match *operation {
            Operation::Call(token) => self.call_method(token, false),
            Operation::CallVirtual(token) => self.call_method(token, true),
            Operation::NewObject(token) => self.construct(token),
            Operation::CallIndirect(signature) => {
                let shape = self.method.members.indirect_call(signature)?;
                self.pop_arguments(&shape, 1)?.iter().for_each(|argument| self.expose(argument));
                self.state.forget(|_| true);
                self.add_site(SiteKind::IndirectCall);
                self.state
                    .stack
                    .extend((shape.result != Shape::Void).then_some(self.made(shape.result)));
                Ok(())
            }
            _ => {
                self.add_site(SiteKind::IndirectCall);
                self.findings.may_return_null = true;
                Ok(())
            }
        }
    }

    fn pop_arguments(&mut self, shape: &CallShape, extra: usize) -> Result<Vec<Value>, Error> {
        let count = shape.parameters.len() + usize::from(shape.has_this) + extra;
        let mut arguments = (0..count).map(|_| self.pop()).collect::<Result<Vec<_>, _>>()?;
        arguments.reverse();
        Ok(arguments)
    }

    fn add_call(&mut self, method: &MethodReference<'_>, arguments: &[Value], is_virtual: bool) {
        let mut nullable = Arguments::default();
        for (position, argument) in Position::all(method.shape.has_this).zip(arguments) {
            if self.state.may_be_null(argument)
                && ![Origin::Argument(Position::THIS), Origin::Initialised]
                    .contains(&argument.origin)
            {
                nullable.insert(position);
            }
        }
        let callee = Callee::of(method.token);
        self.add_site(SiteKind::Call(Call {
            callee,
            is_virtual,
            is_last: self.is_last(),
            nullable,
        }));
    }

    /// Whether the method returns right after the running instruction.
    fn is_last(&self) -> bool {
        const FARTHEST: usize = 4;
        let instructions = &self.method.instructions;
        if matches!(instructions[self.index].operation, Operation::NewObject(_)) {
            return false;
        }
        let mut next = self.index + 1;
        for _ in 0..FARTHEST {
            match instructions.get(next).map(|it| &it.operation) {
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

    fn construct(&mut self, token: Token) -> Result<(), Error> {
        let constructor = self.method.members.method(token)?;
        let object = Value {
            origin: Origin::Result(Callee::of(constructor.token)),
            ..self.made(Shape::Value)
        };
        let mut arguments =
            self.pop_arguments(&CallShape { has_this: false, ..constructor.shape.clone() }, 0)?;
        arguments.insert(0, object);
        self.add_call(&constructor, &arguments, false);
        arguments.iter().for_each(|argument| self.expose(argument));
        self.state.stack.push(object);
        self.end_statement();
        Ok(())
    }

    fn call_method(&mut self, token: Token, is_virtual: bool) -> Result<(), Error> {
        let members = self.method.members;
        let method = members.method(token)?;
        let owner =
            method.owner.map(|owner| members.type_name(owner)).transpose()?.unwrap_or_default();
        let effect = framework::effect_of(&owner, &method.name);
        let arguments = self.pop_arguments(&method.shape, 0)?;
        let previous = self.index.checked_sub(1).map(|it| &self.method.instructions[it].operation);
        let is_constrained = previous == Some(&Operation::Constrained);
        let receiver = arguments.first().filter(|_| method.shape.has_this);
        if let Some(receiver) = receiver {
            if is_constrained {
                self.dereference(&self.behind(receiver));
            } else if is_virtual || method.owner.is_none() {
                self.dereference(receiver);
            }
        }
        self.add_call(&method, &arguments, is_virtual || is_constrained);

        let mut result = self.made(method.shape.result);
        result.origin = Origin::Result(Callee::of(method.token));
        match (effect, &arguments[..]) {
            (Effect::Getter, [] | [_]) if method.shape.has_this != arguments.is_empty() => {
                self.read_property(&method, receiver, result);
                return Ok(());
            }
            (Effect::Setter, [.., value])
                if method.shape.parameters.len() == 1 && result.shape == Shape::Void =>
            {
                self.write_property(&method, receiver, *value);
                return Ok(());
            }
            (Effect::RejectsNull, [checked, ..]) => self.state.set_not_null(checked.id),
            (Effect::IsNullOrEmpty, [checked]) => result.detail = Detail::Proves(checked.id, false),
            (Effect::Compares(comparison), [left, right]) => {
                result.detail = self.compare_values(comparison, *left, *right)?;
            }
            (Effect::WrapsTask, [task, ..]) => result.origin = self.behind(task).origin,
            (Effect::TakesResult, [awaiter]) => {
                self.add_site(SiteKind::Await(self.awaited(awaiter)))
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

    /// The JIT also records the offset after a call that leaves no result of its own.
    fn end_statement(&mut self) {
        self.state.statement =
            self.method.instructions.get(self.index + 1).map_or(0, |next| next.offset);
    }

    fn compare_values(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
    ) -> Result<Detail, Error> {
        self.state.stack.extend([left, right]);
        Ok(self.compare(comparison)?.detail)
    }

    /// A property is taken to be a field, which returns what it returned before.
    fn read_property(
        &mut self,
        getter: &MethodReference<'_>,
        receiver: Option<&Value>,
        result: Value,
    ) {
        receiver.iter().for_each(|receiver| self.state.set_not_null(receiver.id));
        if result.shape != Shape::Void {
            self.load_member(receiver, self.method.property(getter), result, false);
        }
    }

    /// A setter is taken to leave the other properties alone, but it may assign any field.
    fn write_property(
        &mut self,
        setter: &MethodReference<'_>,
        receiver: Option<&Value>,
        value: Value,
    ) {
        let member = self.method.property(setter);
        let owner = receiver.map(|receiver| receiver.id);
        self.state.forget(|it| {
            it.member == member || it.owner == owner && matches!(it.member, Member::Field(_))
        });
        if setter.shape.parameters[0] == Shape::Object {
            self.state.remember(Remembered { owner, member, is_read_only: false, value });
        }
        self.end_statement();
    }

    /// A callee is taken to assign only the members of what it is given. It may also assign static
    /// ones, unless it is the framework's.
    fn forget_after_call(&mut self, owner: &str, arguments: &[Value]) {
        for argument in arguments {
            self.expose(argument);
        }
        if !framework::is_framework_type(owner) {
            self.state.forget(|member| member.owner.is_none());
        }
    }

    /// The variable that an address is of, or else the value itself.
    fn behind(&self, value: &Value) -> Value {
        match value.detail {
            Detail::AddressOf(slot) => *self.state.variables.get(slot.0 as usize).unwrap_or(value),
            _ => *value,
        }
    }

    fn awaited(&self, awaiter: &Value) -> Option<Callee> {
        match self.behind(awaiter).origin {
            Origin::Result(callee) => Some(callee),
            _ => None,
        }
    }
}
