//! Types and their mismatches, in words.

use aggd_core::text::shortened;
use aggd_core::{Diagnostic, did_you_mean};

use super::levels::Level;
use super::store::{Extent, Form, Shape, Store, Type};
use super::unify::Clash;
use crate::fc::order::Label;
use crate::report::MOST_SHOWN;

/// Parts of a type that a message spells out.
const MOST_PARTS_SHOWN: usize = 24;

/// What is left for the rest of one type.
struct Room {
    parts: usize,
    /// The unknown shapes that have a letter; none if they all go by `_`.
    letters: Option<Vec<Shape>>,
}

impl Default for Room {
    fn default() -> Room {
        Room { parts: MOST_PARTS_SHOWN, letters: None }
    }
}

impl Room {
    fn name(&mut self, unknown: Shape) -> String {
        let Some(letters) = &mut self.letters else { return "_".to_owned() };
        let rank = letters.iter().position(|known| *known == unknown).unwrap_or(letters.len());
        letters.extend((rank == letters.len()).then_some(unknown));
        ('a'..='z').nth(rank).unwrap_or('_').to_string()
    }
}

impl Store {
    /// An error at the expression being checked. `context` finishes the words "expected a number …".
    pub(super) fn mismatch(&self, clash: Clash, expected: Type, found: Type, context: &str) -> Diagnostic {
        if clash == Clash::Endless {
            return Diagnostic::error(self.at, "this value would have to contain itself").hint(
                "a tuple has a fixed shape; keep data that grows in a list, with `append` or `concat`",
            );
        }
        let only_levels_differ = self.root(expected.shape) == self.root(found.shape);
        let describe = |each: Type| match self.levels.is_field(each.level) {
            true if only_levels_differ => "a field".to_owned(),
            false if only_levels_differ => "a local value".to_owned(),
            true => format!("a `field<{}>`", self.spell(each.shape, &mut Room::default())),
            false => self.describe(each.shape),
        };
        let wanted = if only_levels_differ { describe(expected) } else { self.describe(expected.shape) };
        let error = Diagnostic::error(self.at, format!("expected {wanted} {context}"));
        let error = error.label(format!("this is {}", describe(found)));
        if let Clash::Lacks(part, others) | Clash::Surplus(part, others) = &clash {
            let complaint = if matches!(clash, Clash::Lacks(..)) { "it has" } else { "there should be" };
            let question =
                self.suggestion(part, others).map_or(String::new(), |question| format!("; {question}"));
            return error.hint(format!("{complaint} no part `{}`{question}", part.0));
        }
        let hint = match (self.root(found.shape), &self.node(expected.shape).form) {
            _ if only_levels_differ => {
                Some("a parameter of a recursive or passed-in function is always local, or always a field")
            }
            (_, Form::Function(_)) if self.signature(found.shape).is_none() => {
                Some("pass a function by its name, or as a lambda: `(x) => …`")
            }
            (_, Form::Scalar(_) | Form::Unknown) if self.signature(found.shape).is_some() => {
                Some("to call a function, put its arguments after it: `f()`")
            }
            (Shape::BOOL, _) if self.node(expected.shape).is_numeric || self.is(expected, Shape::NUMBER) => {
                Some("`mux(condition, 1, 0)` turns a boolean into a number")
            }
            (Shape::TEXT, _) if self.node(expected.shape).is_numeric => {
                Some("`join([a, b], \"\")` joins texts")
            }
            (Shape::NUMBER, _) if self.is(expected, Shape::BOOL) => Some("compare it, as in `x != 0`"),
            (_, Form::Tuple(_) | Form::Partial(_))
                if matches!(self.node(found.shape).form, Form::Record(..)) =>
            {
                Some("the parts of a record go by name: `r.width`, or `let {width} = r;`")
            }
            (_, Form::List(..)) if matches!(self.node(found.shape).form, Form::Tuple(_)) => {
                Some("the items of a list all have one type")
            }
            _ => None,
        };
        Diagnostic { hint: hint.map(str::to_owned), ..error }
    }

    /// Asks whether one of `others` was meant. That takes long, so only errors that will be shown do.
    pub(super) fn suggestion<'l>(
        &self,
        label: &Label,
        others: impl IntoIterator<Item = &'l Label>,
    ) -> Option<String> {
        let others = others.into_iter().map(|other| other.0.as_str());
        (self.error_count() < MOST_SHOWN).then(|| did_you_mean(&label.0, others))?
    }

    fn is(&self, candidate: Type, scalar: Shape) -> bool {
        self.root(candidate.shape) == scalar
    }

    /// A shape as a noun phrase.
    pub(super) fn describe(&self, shape: Shape) -> String {
        let spelled = self.spell(shape, &mut Room::default());
        match &self.node(shape).form {
            Form::Unknown if self.node(shape).is_numeric => "a number or a vector".to_owned(),
            Form::Scalar("text") => spelled,
            Form::Scalar(_) => format!("a {spelled}"),
            Form::List(..) => format!("a `{spelled}`"),
            Form::Function(_) => format!("a function `{spelled}`"),
            Form::Tuple(_) | Form::Partial(_) => format!("a tuple `{spelled}`"),
            Form::Record(..) => format!("a record `{spelled}`"),
            Form::Unknown | Form::Same(_) => "a value".to_owned(),
        }
    }

    /// A declaration with its type, such as `f(x: number) => a`. `params` are its parameters' names.
    pub(super) fn declaration(&self, name: &str, params: &[String], whole: Type) -> String {
        let mut room = Room { parts: 4 * MOST_PARTS_SHOWN, letters: Some(Vec::new()) };
        let mut spell = |each: Type| match self.spell(each.shape, &mut room) {
            word if self.levels.is_field(each.level) => format!("field<{word}>"),
            word => word,
        };
        let Some(signature) = self.signature(whole.shape) else { return format!("{name}: {}", spell(whole)) };
        let param = |(index, each): (usize, &Type)| match params.get(index) {
            Some(name) => format!("{name}: {}", spell(*each)),
            None => spell(*each),
        };
        let params = Vec::from_iter(signature.params.iter().enumerate().map(param)).join(", ");
        format!("{name}({params}) => {}", spell(signature.result))
    }

    fn spell(&self, shape: Shape, room: &mut Room) -> String {
        room.parts = room.parts.saturating_sub(1);
        let mut several = |parts: &mut dyn Iterator<Item = Option<Type>>| {
            let mut words = Vec::new();
            for part in parts {
                if room.parts == 0 {
                    words.push("…".to_owned());
                    break;
                }
                let word = part.map_or("_".to_owned(), |part| self.spell(part.shape, room));
                room.parts -= usize::from(part.is_none());
                let is_field = part.is_some_and(|part| self.levels.is_field(part.level));
                words.push(if is_field { format!("field<{word}>") } else { word });
            }
            words.join(", ")
        };
        let local = |item: &Shape| Some(item.at(Level::LOCAL));
        match &self.node(shape).form {
            Form::Unknown if self.node(shape).is_numeric => "number".to_owned(),
            Form::Unknown | Form::Same(_) => room.name(self.root(shape)),
            Form::Scalar(name) => (*name).to_owned(),
            Form::Tuple(items) => format!("[{}]", several(&mut items.iter().map(local))),
            Form::Partial(known) => {
                let last = known.keys().last().copied().unwrap_or(0);
                format!("[{}, …]", several(&mut (0..=last).map(|index| known.get(&index).and_then(local))))
            }
            Form::Record(parts, extent) => {
                let mut words = Vec::new();
                for (label, &part) in parts {
                    if room.parts == 0 {
                        break;
                    }
                    words.push(format!("{}: {}", shortened(&label.0, 30), self.spell(part, room)));
                }
                words.extend(
                    (*extent == Extent::AtLeast || words.len() < parts.len()).then(|| "…".to_owned()),
                );
                format!("{{{}}}", words.join(", "))
            }
            Form::List(item, _) => format!("list<{}>", several(&mut [local(item)].into_iter())),
            Form::Function(signature) => {
                let params = several(&mut signature.params.iter().copied().map(Some));
                format!("({params}) => {}", several(&mut [Some(signature.result)].into_iter()))
            }
        }
    }
}
