//! A device and its sections.

use aggd_core::Diagnostic;

use super::ast::{Device, Plant, PlantEvent, Variable};
use super::tokens::Token;
use super::{Parsed, Parser};
use crate::limits;
use crate::types::Type;

impl Parser<'_> {
    /// The sections may come in any order.
    pub(super) fn device(&mut self) -> Parsed<Device> {
        let opening = self.expect(Token::Device, "`device`")?;
        let name = self.name("the device's name")?;
        let plant_name = self.eat(Token::Plant).then(|| self.name("the plant's name")).transpose()?;
        let (mut plant, mut groups, mut memory, mut handlers) = (Plant::default(), vec![], vec![], vec![]);
        loop {
            match self.peek() {
                Token::Parameter => self.section(Token::Label, &mut plant.parameters, Self::variable)?,
                Token::Uncontrollable => {
                    self.section(Token::Label, &mut plant.uncontrollables, Self::plant_event)?
                }
                Token::Controllable => {
                    self.section(Token::Label, &mut plant.controllables, Self::plant_event)?
                }
                Token::Memory => self.section(Token::Label, &mut memory, Self::variable)?,
                Token::Control => self.section(Token::Event, &mut handlers, Self::handler)?,
                Token::Group => self.section(Token::Label, &mut groups, |this| {
                    let name = this.name("a group's name")?;
                    this.expect(Token::Becomes, "`:=`")?;
                    Ok((name, this.device_list()?))
                })?,
                Token::Event => return Err(self.unexpected("`control` before the first handler")),
                _ => break,
            }
        }
        self.close(opening, "a declaration, a section or the device's `end`")?;
        Ok(Device { name, plant_name, plant, groups, memory, handlers })
    }

    /// The section's keyword, and then items for as long as one starts with `first`.
    fn section<T>(
        &mut self,
        first: Token,
        items: &mut Vec<T>,
        item: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<()> {
        self.advance();
        while self.peek() == first {
            items.push(item(self)?);
        }
        Ok(())
    }

    fn variable(&mut self) -> Parsed<Variable> {
        let (name, is_constant) = (self.name("a variable's name")?, self.eat(Token::Const));
        let ty = self.ty()?;
        let values = self.parenthesized(|this| {
            let start = this.span();
            Ok((this.literal()?, this.since(start)))
        })?;
        Ok(Variable { name, is_constant, ty, values })
    }

    fn ty(&mut self) -> Parsed<Type> {
        let cell = match self.text() {
            "integer" => Type::Integer,
            "real" => Type::Real,
            "boolean" => Type::Boolean,
            "string" => Type::String,
            _ => return Err(self.unexpected("a type: `integer`, `real`, `boolean` or `string`")),
        };
        let start = self.advance();
        let lengths = self.bracketed(|this| {
            let length = this.text().parse().ok().filter(|length| *length > 0);
            let length = length.ok_or_else(|| this.unexpected("a length of 1 or more"))?;
            this.advance();
            Ok(length)
        })?;
        if lengths.len() > limits::DIMENSIONS {
            let message = format!("an array has at most {} dimensions", limits::DIMENSIONS);
            return Err(Diagnostic::error(self.since(start), message));
        }
        Ok(lengths.into_iter().rfold(cell, |item, length| Type::Array(Box::new(item), length)))
    }

    fn plant_event(&mut self) -> Parsed<PlantEvent> {
        let name = self.name("an event's name")?;
        self.expect(Token::Open, "a precondition in parentheses, or `()`")?;
        let precondition = (!self.eat(Token::Close)).then(|| self.rest_of_parentheses()).transpose()?;
        self.expect(Token::Open, "assignments in parentheses, or `()`")?;
        let mut effects = Vec::new();
        while !self.eat(Token::Close) {
            let target = self.name("an assignment or `)`")?;
            effects.push(self.assignment(target)?);
        }
        Ok(PlantEvent { name, precondition, effects })
    }
}
