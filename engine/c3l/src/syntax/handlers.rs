//! Event handlers, their commands, and lists of devices.

use super::ast::{Assignment, Command, DeviceList, Expr, Handler, Kind, Name};
use super::tokens::Token;
use super::{Parsed, Parser};

impl Parser<'_> {
    pub(super) fn handler(&mut self) -> Parsed<Handler> {
        let opening = self.advance();
        let name = self.name("the event's name")?;
        let params = self.parenthesized(|this| this.name("a memory variable"))?;
        let authorized = self.eat(Token::Authorize).then(|| self.device_list()).transpose()?;
        let commands = self.commands()?;
        self.close(opening, "a command or the handler's `end`")?;
        Ok(Handler { name, params, authorized, commands })
    }

    fn commands(&mut self) -> Parsed<Vec<Command>> {
        let mut commands = Vec::new();
        loop {
            commands.push(match self.peek() {
                Token::Choice => self.nested(Self::choice)?,
                Token::Raise => self.raise()?,
                Token::Gadd => self.group_change(Command::Add)?,
                Token::Grem => self.group_change(Command::Remove)?,
                Token::Label => self.assignment_or_call()?,
                _ => return Ok(commands),
            });
            self.eat(Token::Semicolon);
        }
    }

    fn choice(&mut self) -> Parsed<Command> {
        let opening = self.advance();
        let mut arms = vec![(self.expression()?, self.commands()?)];
        while self.eat(Token::Cor) {
            arms.push((self.expression()?, self.commands()?));
        }
        self.close(opening, "a command, `cor` or the choice's `end`")?;
        Ok(Command::Choice(arms))
    }

    fn raise(&mut self) -> Parsed<Command> {
        self.advance();
        let (event, args) = (self.name("an event's name")?, self.parenthesized(Self::expression)?);
        Ok(Command::Raise(event, args, self.eat(Token::Direct).then(|| self.device_list()).transpose()?))
    }

    fn group_change(&mut self, command: fn(Name, DeviceList) -> Command) -> Parsed<Command> {
        self.advance();
        Ok(command(self.name("a group's name")?, self.device_list()?))
    }

    fn assignment_or_call(&mut self) -> Parsed<Command> {
        let name = self.name("a command")?;
        match self.peek() {
            Token::Becomes | Token::OpenBracket | Token::Equal => self.assignment(name).map(Command::Assign),
            _ => Ok(Command::Call(name, self.parenthesized(Self::expression)?)),
        }
    }

    /// The rest of an assignment to `target`.
    pub(super) fn assignment(&mut self, target: Name) -> Parsed<Assignment> {
        let indices = self.bracketed(Self::expression)?;
        self.expect(Token::Becomes, "`:=`")?;
        let value = self.expression()?;
        if self.peek() != Token::Close {
            let ending = self.expect(Token::Semicolon, "`;`");
            ending.map_err(|error| error.related(self.since(target.span), "after this assignment"))?;
        }
        Ok(Assignment { target, indices, value })
    }

    /// A list, up to and including its `end`.
    pub(super) fn device_list(&mut self) -> Parsed<DeviceList> {
        let opening = self.tokens[self.next - 1].1;
        let included = self.devices()?;
        let excepted = if self.eat(Token::Except) { self.devices()? } else { Vec::new() };
        self.close(opening, "a device, a group or the list's `end`")?;
        Ok(DeviceList { included, excepted, span: self.since(opening) })
    }

    fn devices(&mut self) -> Parsed<Vec<Expr>> {
        let mut items = Vec::new();
        loop {
            let start = self.span();
            items.push(match self.peek() {
                Token::Label => {
                    let name = self.name("a group")?;
                    self.node(Kind::Named(name, Vec::new()), start)?
                }
                Token::String | Token::Me | Token::You | Token::All => self.operand()?,
                _ => return Ok(items),
            });
            self.eat(Token::Comma);
        }
    }
}
