//! The words and signs of the language.

use logos::Logos;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[rustfmt::skip]
pub(super) enum Token {
    #[token("device")] Device,
    #[token("plant")] Plant,
    #[token("parameter")] Parameter,
    #[token("uncontrollable")] Uncontrollable,
    #[token("controllable")] Controllable,
    #[token("group")] Group,
    #[token("memory")] Memory,
    #[token("control")] Control,
    #[token("const")] Const,
    #[token("event")] Event,
    #[token("authorize")] Authorize,
    #[token("raise")] Raise,
    #[token("direct")] Direct,
    #[token("gadd")] Gadd,
    #[token("grem")] Grem,
    #[token("choice")] Choice,
    #[token("cor")] Cor,
    #[token("except")] Except,
    #[token("end")] End,
    #[token("and")] And,
    #[token("or")] Or,
    #[token("not")] Not,
    #[token("in")] In,
    #[token("me")] Me,
    #[token("you")] You,
    #[token("all")] All,
    #[token("true")] True,
    #[token("false")] False,
    #[token("NULL")] Null,

    #[token("(")] Open,
    #[token(")")] Close,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":=")] Becomes,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Times,
    #[token("/")] Over,
    #[token("=")] Equal,
    #[token("!=")] #[token("≠")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] #[token("≤")] AtMost,
    #[token(">")] Greater,
    #[token(">=")] #[token("≥")] AtLeast,

    #[regex("[0-9]+")] Integer,
    #[regex(r"([0-9]+\.[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+")] Real,
    #[regex(r#"["“”][^"“”\n]*["“”]"#)] String,
    // Any character beyond ASCII that means nothing else may be part of a name.
    #[regex(r"[A-Za-z_[^\x00-\x7F\s“”≠≤≥]][A-Za-z0-9_[^\x00-\x7F\s“”≠≤≥]]*", priority = 1)] Label,

    /// Text that is no token.
    Stray,
    EndOfFile,
}
