//! The calculus as a tree, and its `.fc` spelling.

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

pub(crate) type Name = Rc<str>;

#[derive(Debug)]
pub(crate) enum Expr {
    Number(f64),
    Bool(bool),
    Var(Name),
    Def(Name),
    Lambda(Rc<Function>),
    /// An operator, `[]` for a tuple, a built-in function, or a form of records: `{am}` makes one with those
    /// labels, `.m` and `let m` take a part, and `..m` changes it.
    Builtin(&'static str, Vec<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    Let(Name, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Nbr(Box<Expr>),
    Rep(Name, Box<[Expr; 2]>),
    Share(Name, Box<[Expr; 2]>),
    /// The initial value, the result, and what is sent.
    Exchange(Name, Box<[Expr; 3]>),
    /// The keys and the process.
    Spawn(Box<[Expr; 2]>),
}

#[derive(Debug)]
pub(crate) struct Function {
    /// A `def`'s name, or a lambda's tag.
    pub(crate) name: Name,
    pub(crate) params: Vec<Name>,
    pub(crate) body: Expr,
}

pub(crate) struct Program {
    pub(crate) defs: Vec<Rc<Function>>,
    pub(crate) main: Expr,
}

pub(crate) fn labels(record: &str) -> impl Iterator<Item = char> {
    record.chars().filter(char::is_ascii_lowercase)
}

fn commas<T: Display>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for def in &self.defs {
            writeln!(out, "def {}({}) {{ {} }}", def.name, commas(&def.params), def.body)?;
        }
        writeln!(out, "{}", self.main)
    }
}

/// A `let` is printed as a block, so the generator puts one only where a block may stand.
impl Display for Expr {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Number(f64::INFINITY) => write!(out, "infinity"),
            Expr::Number(number) => write!(out, "{number}"),
            Expr::Bool(truth) => write!(out, "{truth}"),
            Expr::Var(name) | Expr::Def(name) => write!(out, "{name}"),
            Expr::Lambda(lambda) => write!(out, "(({}) => {{ {} }})", commas(&lambda.params), lambda.body),
            Expr::Builtin(name, args) => match (*name, &args[..]) {
                ("[]", _) => write!(out, "[{}]", commas(args)),
                (".m", [record]) => write!(out, "{record}.m"),
                ("let m", [record]) => write!(out, "{{ let {{m}} = {record}; m }}"),
                ("..m", [record, part]) => write!(out, "{{..{record}, m: {part}}}"),
                _ if name.starts_with('{') => {
                    let parts = labels(name).zip(args).map(|(label, part)| format!("{label}: {part}"));
                    write!(out, "{{{}}}", commas(&Vec::from_iter(parts)))
                }
                ("sense", [fallback]) => write!(out, "sense(\"level\", {fallback})"),
                _ if name.starts_with(char::is_alphabetic) => write!(out, "{name}({})", commas(args)),
                (_, [left, right]) => write!(out, "({left} {name} {right})"),
                _ => write!(out, "({name}{})", commas(args)),
            },
            Expr::Apply(callee, args) => write!(out, "{callee}({})", commas(args)),
            Expr::Let(name, parts) => write!(out, "let {name} = {}; {}", parts[0], parts[1]),
            Expr::If(parts) => write!(out, "(if ({}) {{ {} }} else {{ {} }})", parts[0], parts[1], parts[2]),
            Expr::Nbr(value) => write!(out, "nbr{{{value}}}"),
            Expr::Rep(name, parts) => write!(out, "(rep ({}) {{ ({name}) => {} }})", parts[0], parts[1]),
            Expr::Share(name, parts) => write!(out, "(share ({}) {{ ({name}) => {} }})", parts[0], parts[1]),
            Expr::Exchange(name, parts) => {
                write!(out, "(exchange ({}) {{ ({name}) => [{}, {}] }})", parts[0], parts[1], parts[2])
            }
            Expr::Spawn(parts) => write!(out, "spawn({}, {})", parts[0], parts[1]),
        }
    }
}

/// A failure shows the source.
impl fmt::Debug for Program {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{self}")
    }
}
