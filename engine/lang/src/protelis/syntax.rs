//! The syntax tree of a Protelis file.

use aggd_core::{Span, Value};
use aggd_vm::ir::{BinaryOp, Members, Reduction, UnaryOp};

#[derive(Default)]
pub(super) struct File {
    /// The name after `module`.
    pub(super) module: Option<Name>,
    /// As in `a:b:c`.
    pub(super) module_imports: Vec<Name>,
    /// As in `p.q.Class.member` or `p.q.Class.*`.
    pub(super) java_imports: Vec<Name>,
    pub(super) definitions: Vec<Definition>,
    pub(super) main: Block,
    pub(super) uses_eval: bool,
    /// Each call of a method on the word `self`.
    pub(super) methods_of_self: Vec<Name>,
}

pub(super) struct Name {
    pub(super) text: String,
    pub(super) span: Span,
}

pub(super) struct Definition {
    pub(super) name: Name,
    pub(super) is_public: bool,
    pub(super) params: Vec<Name>,
    pub(super) body: Block,
}

/// Statements. Only the main block and the body of an `if` without `else` may have none.
pub(super) type Block = Vec<Node>;

/// An expression or a statement.
pub(super) struct Node {
    pub(super) form: Form,
    /// The token to blame: the keyword, the operator, or the name that is called.
    pub(super) span: Span,
}

pub(super) enum Form {
    Let(Name, Box<Node>),
    Assign(Name, Box<Node>),
    /// An `if` without `else`.
    When(Box<Node>, Block),

    Literal(Value),
    /// Plain, or qualified with `:` or `::`.
    Name(String),
    SelfHandle,
    Env,
    Tuple(Vec<Node>),
    /// No parameter list means that the parameter, if any, is `it`.
    Lambda(Option<Vec<Name>>, Block),
    Unary(UnaryOp, Box<Node>),
    Binary(BinaryOp, Box<[Node; 2]>),
    Call(Box<Node>, Vec<Node>),
    Method(Box<Node>, String, Vec<Node>),
    If(Box<Node>, Block, Block),
    Mux(Box<Node>, Block, Block),
    Nbr(Block),
    Rep(Name, Box<Evolution>),
    /// The name of the previous result, if given, and that of the field.
    Share(Option<Name>, Name, Box<Evolution>),
    Hood(Hood, Members, Box<Node>),
    /// `hood` or `hoodPlusSelf`: the function, the default and the field.
    CustomHood(Members, Box<[Node; 3]>),
    AlignedMap(Box<[Node; 4]>),
    Eval(Box<Node>),
}

/// What `rep` and `share` have in common.
pub(super) struct Evolution {
    pub(super) init: Node,
    pub(super) body: Block,
    pub(super) yielded: Option<Block>,
}

#[derive(Clone, Copy)]
pub(super) enum Hood {
    Reduce(Reduction),
    Union,
    Local,
}

impl Hood {
    pub(super) fn named(word: &str) -> Option<Hood> {
        Some(match word.strip_suffix("Hood")? {
            "min" => Hood::Reduce(Reduction::Min),
            "max" => Hood::Reduce(Reduction::Max),
            "sum" => Hood::Reduce(Reduction::Sum),
            "mean" => Hood::Reduce(Reduction::Mean),
            "any" => Hood::Reduce(Reduction::Any),
            "all" => Hood::Reduce(Reduction::All),
            "union" => Hood::Union,
            "local" => Hood::Local,
            _ => return None,
        })
    }
}
