//! The rules on levels, and what to say when one is broken.

use aggd_core::{Diagnostic, Span};

use super::levels::Level;
use crate::fc::ast::Construct;

const REDUCE: &str =
    "reduce it with `minHood`, `sumHood` or `anyHood`, or take the own entry with `localHood`";

/// If `lower` is a field then `upper` is.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub(super) lower: Level,
    pub(super) upper: Level,
    pub(super) blame: Blame,
}

/// Why a bound on levels exists.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// It only passes on what is known; the fault lies with another.
    Flow,
    /// Two functions must have the same type.
    Alike,
    Result,
    Condition,
    Branch,
    Init(Construct),
    State(Construct),
    Nbr,
    Callee,
    Captures,
    /// This built-in takes a local value.
    Local(&'static str),
    /// This built-in takes a field.
    Field(&'static str),
    /// This built-in takes a function that gives a local value.
    Gives(&'static str),
    /// This built-in takes a function without aggregate constructs.
    Pure(&'static str),
}

#[derive(Clone, Copy)]
pub(super) struct Blame {
    pub(super) rule: Rule,
    pub(super) at: Span,
    /// Where the rule applies, if that is inside a function used at `at`.
    pub(super) origin: Option<Span>,
}

impl Blame {
    /// The one that tells the user more.
    pub(super) fn or(self, other: Blame) -> Blame {
        match (self.rule, other.rule) {
            (_, Rule::Flow) => self,
            (Rule::Flow | Rule::Alike, _) => other,
            _ => self,
        }
    }

    pub(super) fn explain(&self) -> Diagnostic {
        let error = |message: &str| Diagnostic::error(self.at, message);
        let no_field = |what: &str| {
            let label = if self.origin.is_some() { "this leads to a field" } else { "this is a field" };
            error(&format!("{what} cannot be a field")).label(label).hint(REDUCE)
        };
        let explained = match self.rule {
            Rule::Flow | Rule::Alike => error("a field here stands where a local value does elsewhere")
                .hint("a parameter of a function that is passed around is always local, or always a field"),
            Rule::Result => no_field("the program's result"),
            Rule::Condition => no_field("the condition of `if`").hint("`mux` chooses for each neighbor"),
            Rule::Branch => no_field("the result of `if`").hint("reduce it inside the branch, or use `mux`"),
            Rule::Init(construct) => no_field(&format!("the initial value of `{}`", construct.keyword())),
            Rule::State(construct) => no_field(&format!("the state of `{}`", construct.keyword())),
            Rule::Nbr => no_field("the value sent by `nbr`"),
            Rule::Callee => no_field("a function that is called").hint("choose one with `foldHood` first"),
            Rule::Local(name) => no_field(&format!("this argument of `{name}`")),
            Rule::Gives(name) => {
                no_field(&format!("the result of the function given to `{name}`")).label("this gives a field")
            }
            Rule::Field(name) => error(&format!("`{name}` needs a field"))
                .label("this is a local value")
                .hint("`nbr{x}` gives the field of the neighbors' values of x"),
            Rule::Captures => error("a function that captures a field cannot be sent or stored")
                .label("this holds such a function")
                .hint("reduce the field first, or pass it as an argument"),
            Rule::Pure(name) => error(&format!("the function given to `{name}` uses an aggregate construct"))
                .label("its calls cannot be aligned with the neighbors'")
                .hint("compute that outside the function, or use `spawn` for one aligned call per key"),
        };
        match self.origin {
            Some(origin) => explained.related(origin, "because of this use"),
            None => explained,
        }
    }
}
