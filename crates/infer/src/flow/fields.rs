//! How loads and stores of fields change the abstract state, and which sites they add.

use ilsym_pdb::internal::{Operation, Shape};
use ilsym_pdb::{Error, Token};

use super::interpreter::Interpreter;
use super::operands::AccessedField;
use super::state::{Check, Fact, TrackedMember, Value};
use super::value_id::{Member, ValueId};
use crate::framework::FieldRole;
use crate::site::{Input, Origin, SiteKind};

impl Interpreter<'_> {
    pub(super) fn access_instance_field(
        &mut self,
        token: Token,
        operation: &Operation,
    ) -> Result<(), Error> {
        let field = self.method.operands.field(self.method.members, token)?;
        let stored =
            matches!(operation, Operation::StoreField(_)).then(|| self.pop()).transpose()?;
        let owner = self.pop_and_dereference()?.id;
        let is_load = matches!(operation, Operation::LoadField(_));
        self.state.is_resuming |= is_load && field.role == FieldRole::SavedAwaiter;
        match (self.method.hoisted_fields.get(&token), stored) {
            (Some(&slot), Some(value)) => self.store(slot, value)?,
            (Some(&slot), None) if is_load => {
                let value = *self.variable(slot)?;
                self.state.stack.push(value);
            }
            (Some(&slot), None) => self.push_new(Shape::Value, Fact::AddressOf(slot)),
            (None, _) if is_load => self.load_field(token, field, Some(owner)),
            (None, _) => self.write_field(token, field, Some(owner), stored),
        }
        Ok(())
    }

    pub(super) fn access_static_field(
        &mut self,
        token: Token,
        operation: &Operation,
    ) -> Result<(), Error> {
        let members = self.method.members;
        let field = self.method.operands.field(members, token)?;
        let check = field.owner.map(Check::Initialised);
        let may_run_constructor = field.owner.is_none_or(|ty| members.has_initialiser(ty))
            && !matches!(field.role, FieldRole::LambdaCache | FieldRole::Singleton)
            && check.is_none_or(|check| !self.state.checks.contains(&check));
        if may_run_constructor {
            let owner = self.method.operands.named_type(members, field.owner);
            let literal = owner.ok().and_then(|owner| owner.literal);
            self.add_site_with(SiteKind::StaticField, literal.map(Input::Literal));
            check.inspect(|&check| self.state.add_check(check));
        }
        match operation {
            Operation::LoadStatic(_) => self.load_field(token, field, None),
            Operation::StoreStatic(_) => {
                let stored = self.pop()?;
                self.write_field(token, field, None, Some(stored));
            }
            _ => self.write_field(token, field, None, None),
        }
        Ok(())
    }

    fn load_field(&mut self, token: Token, field: AccessedField, owner: Option<ValueId>) {
        let is_initialised = self.method.initialised_fields.binary_search(&token).is_ok();
        let origin = if is_initialised { Origin::InitialisedStatic } else { Origin::Unknown };
        let value = Value { origin, ..self.new_value(field.loaded_shape()) };
        let (member, is_read_only) = (Member::Field(token), field.is_read_only);
        self.load_member(TrackedMember { owner, member, is_read_only, value });
    }

    /// Without a `stored` value, the instruction takes the field's address.
    fn write_field(
        &mut self,
        token: Token,
        field: AccessedField,
        owner: Option<ValueId>,
        stored: Option<Value>,
    ) {
        let (member, is_read_only) = (Member::Field(token), field.is_read_only);
        // Two different values may alias one object, so the field is forgotten for every owner.
        self.state.members.retain(|known| known.member != member);
        match stored {
            Some(value) if field.shape == Shape::Object => {
                self.state.remember(TrackedMember { owner, member, is_read_only, value });
            }
            Some(_) => {}
            None => self.push_new(Shape::Value, Fact::None),
        }
    }
}
