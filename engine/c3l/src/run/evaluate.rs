//! Expressions, conditions and lists of devices.

use aggd_core::Value;

use super::group::Group;
use super::transaction::{Cause, Ran, Transaction, fault, item};
use crate::math::Overflow;
use crate::model::{DeviceList, Devices, Expr, Kind};

impl Transaction<'_> {
    /// A condition on `NULL` is false.
    pub(super) fn holds(&mut self, condition: &Expr) -> Ran<bool> {
        Ok(matches!(self.value(condition)?, Value::Bool(true)))
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Ran<Value> {
        self.spend(1, expr.span)?;
        let checked = |result: Result<Value, Overflow>| result.or_else(|_| fault(expr.span, Cause::Overflow));
        match &expr.kind {
            Kind::Constant(value) => Ok(value.clone()),
            Kind::Read(variable, indices) => self.read(*variable, indices),
            Kind::Me => Ok(Value::Text(self.me.clone())),
            Kind::You => Ok(Value::Text(self.you.clone())),
            Kind::Arithmetic(op, sides) => {
                self.pair(sides).and_then(|[left, right]| checked(op.apply(&left, &right)))
            }
            Kind::Math(function, args) => self.values(args).and_then(|args| checked(function.apply(&args))),
            Kind::Compare(op, sides) => self.pair(sides).map(|[left, right]| op.holds(&left, &right).into()),
            Kind::And(sides) => Ok((self.holds(&sides[0])? && self.holds(&sides[1])?).into()),
            Kind::Or(sides) => Ok((self.holds(&sides[0])? || self.holds(&sides[1])?).into()),
            Kind::Not(operand) => self.value(operand).map(|value| match value {
                Value::Bool(holds) => Value::Bool(!holds),
                _ => Value::Null,
            }),
            Kind::In(some, others) => Ok(self.are_among(some, others).into()),
        }
    }

    fn pair(&mut self, [left, right]: &[Expr; 2]) -> Ran<[Value; 2]> {
        Ok([self.value(left)?, self.value(right)?])
    }

    fn values(&mut self, all: &[Expr]) -> Ran<Vec<Value>> {
        let mut values = Vec::with_capacity(all.len());
        for each in all {
            values.push(self.value(each)?);
        }
        Ok(values)
    }

    /// Rules deref-valid and deref-fail.
    fn read(&mut self, variable: usize, indices: &[Expr]) -> Ran<Value> {
        let indices = self.values(indices)?;
        let found =
            indices.iter().try_fold(self.variable(variable), |array, index| Some(item(array, index)?.1));
        Ok(found.cloned().unwrap_or_default())
    }

    /// None for an undefined group, and for a name that is `NULL`.
    fn devices(&mut self, devices: &Devices) -> Option<Group> {
        let group = match devices {
            Devices::Me => Group::only(self.me.clone()),
            Devices::You => Group::only(self.you.clone()),
            Devices::All => Group::everyone(),
            Devices::Named(name) => Group::only(name.clone()),
            Devices::NamedBy(variable) => match self.variable(*variable) {
                Value::Text(name) => Group::only(name.clone()),
                _ => return None,
            },
            Devices::Group(position) => self.group(*position).clone(),
            Devices::Undefined => return None,
        };
        self.steps += 1 + group.size() as u64;
        Some(group)
    }

    /// The rules' `gset`.
    pub(super) fn listed(&mut self, list: &DeviceList) -> Ran<Group> {
        let mut group = Group::default();
        for (items, change) in
            [(&list.included, Group::add as fn(&mut Group, Group)), (&list.excepted, Group::remove)]
        {
            for item in items {
                change(&mut group, self.devices(item).unwrap_or_default());
                self.spend(1, list.span)?;
            }
        }
        Ok(group)
    }

    /// The string-in-label and label-in-label rules.
    fn are_among(&mut self, some: &Devices, others: &Devices) -> bool {
        let (Some(some), Some(others)) = (self.devices(some), self.devices(others)) else { return false };
        some.members(self.roster).all(|name| {
            self.steps += 1;
            others.includes(name)
        })
    }
}
