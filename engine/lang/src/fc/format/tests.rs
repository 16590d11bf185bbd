//! Formats random files, which parse but need not make sense, with white space and comments between any two tokens.

use aggd_core::FileId;
use aggd_testkit::for_all;
use fastrand::Rng;
use proptest::prelude::*;

use super::format;
use crate::fc::ast::{Expr, Kind, Pattern};
use crate::fc::lexer::{Token, tokenize_with_comments};
use crate::fc::parser::parse;

/// A rule's alternatives, of which the first ends soonest. A word in capitals names a rule.
fn alternatives(rule: &str) -> Option<&'static [&'static str]> {
    Some(match rule {
        "FILE" => &["BLOCK", "TOP FILE", "TOP FILE", "TOP FILE", "TOP"],
        "TOP" => &[
            "import NAME ;",
            "import \"a/b\"",
            "def NAME ( PATTERNS ) { BLOCK }",
            "def NAME ( ) { BLOCK }",
            "const NAME = EXPR ;",
        ],
        "BLOCK" => &["EXPR", "EXPR", "EXPR ;", "let PATTERN = EXPR ; BLOCK", "let PATTERN = EXPR ; BLOCK"],
        "EXPR" => &["TERM", "TERM", "TERM", "TERM INFIX EXPR", "( PATTERNS ) => EXPR", "( ) => EXPR"],
        "TERM" => &["ATOM", "ATOM", "ATOM", "ATOM", "ATOM", "- TERM", "! TERM", "INFIX ( EXPR , EXPRS )"],
        "ATOM" => &[
            "LEAF",
            "LEAF",
            "LEAF",
            "ATOM ( EXPRS )",
            "NAME ( EXPR , INFIX )",
            "NAME ( )",
            "ATOM . LABEL",
            "( EXPR )",
            "[ EXPRS ]",
            "[ ]",
            "{ BLOCK }",
            "{ PARTS }",
            "{ NAME , }",
            "{ .. EXPR , PARTS }",
            "nbr { BLOCK }",
            "IF",
            "STATE ( EXPR ) { ( PATTERN ) => BLOCK }",
            "STATE ( EXPR ) { PATTERN => BLOCK }",
        ],
        "IF" => &[
            "if ( EXPR ) { BLOCK } else { BLOCK }",
            "if ( EXPR ) { BLOCK } { BLOCK }",
            "if ( EXPR ) { BLOCK } else IF",
        ],
        "EXPRS" => &["EXPR", "EXPR ,", "EXPR , EXPRS"],
        "PARTS" => &["LABEL : EXPR", "LABEL : EXPR ,", "first , LABEL : EXPR", "LABEL : EXPR , last ,"],
        "PATTERNS" => &["PATTERN", "PATTERN ,", "PATTERN , PATTERNS"],
        "PATTERN" => &["NAME", "NAME", "_", "[ PATTERNS ]", "{ NAME }", "{ first , LABEL : PATTERN , }"],
        "LEAF" => &["NAME", "NAME", "1", "2.", ".5", "1e3", "infinity", "true", "\"🔥//é\"", "\";\""],
        "NAME" => &["x", "été", "const", "e1", "aNameSoLongThatAFewOfThemFillALine"],
        "LABEL" => &["NAME", "NAME", "if", "else", "nbr", "def", "import", "rep", "\"pm2.5\""],
        "STATE" => &["rep", "share", "exchange"],
        "INFIX" => &["+", "-", "*", "/", "==", "!=", "<", ">=", "&&", "||"],
        _ => return None,
    })
}

const SPACES: [&str; 6] = [" ", " ", "\t", "\n", "\n    ", "\n\n\n"];
const COMMENTS: [&str; 7] =
    [" // é\n", "\n// a \"\n", "\n\n//\n\n", " /* b */ ", "\n/* c */ ", " /* d */\n", " /* e\n  f */ "];

fn expand(word: &str, depth: u8, comments_in_100: u8, rng: &mut Rng, text: &mut String) {
    let Some(alternatives) = alternatives(word) else {
        *text += word;
        while rng.u8(..100) < comments_in_100 {
            *text += COMMENTS[rng.usize(..COMMENTS.len())];
        }
        return *text += SPACES[rng.usize(..SPACES.len())];
    };
    let has_end = !matches!(word, "NAME" | "LEAF" | "LABEL" | "INFIX");
    let chosen = alternatives[if depth == 0 && has_end { 0 } else { rng.usize(..alternatives.len()) }];
    chosen.split(' ').for_each(|word| expand(word, depth.saturating_sub(1), comments_in_100, rng, text));
}

fn files() -> impl Strategy<Value = String> {
    (2..16u8, prop::sample::select(&[0, 3, 25][..]), any::<u64>().no_shrink()).prop_map(
        |(depth, comments, seed)| {
            let mut text = String::new();
            expand("FILE", depth, comments, &mut Rng::with_seed(seed), &mut text);
            text
        },
    )
}

fn pattern_shape(pattern: &Pattern) -> String {
    match pattern {
        Pattern::Name(name) => name.text.clone(),
        Pattern::Tuple(items, _) => format!("{:?}", Vec::from_iter(items.iter().map(pattern_shape))),
        Pattern::Record(parts, _) => {
            parts.iter().map(|part| format!("{{{}: {}}}", part.label.0, pattern_shape(&part.value))).collect()
        }
    }
}

fn shape(expr: &Expr) -> String {
    let own = match &expr.kind {
        Kind::Const(value) => value.to_string(),
        Kind::Name(name, _) => name.clone(),
        Kind::Record(parts) | Kind::Update(_, parts) => {
            parts.iter().map(|it| format!("{},", it.label.0)).collect()
        }
        Kind::Select(part) => part.label.0.to_string(),
        Kind::Stateful(stateful) => stateful.construct.keyword().to_owned(),
        _ => String::new(),
    };
    let patterns = expr.kind.patterns().into_iter().map(pattern_shape);
    let inside = Vec::from_iter(patterns.chain(expr.kind.children().into_iter().map(shape)));
    format!("({:?} {own} {})", std::mem::discriminant(&expr.kind), inside.join(" "))
}

/// The syntax tree without its places, if there is one.
fn meaning(source: &str) -> Option<Vec<String>> {
    let mut errors = Vec::new();
    let file = parse(FileId::default(), source, &mut errors);
    let defs = file.defs.iter().flat_map(|def| {
        let head = [def.name.text.clone(), def.is_constant.to_string()];
        head.into_iter()
            .chain(def.function.params.iter().map(pattern_shape))
            .chain([shape(&def.function.body)])
    });
    let imports = file.imports.iter().map(|name| name.text.clone());
    errors.is_empty().then(|| imports.chain(defs).chain(file.main.iter().map(shape)).collect())
}

/// The comments, in their order among the other tokens but for separators.
fn words(source: &str) -> Vec<&str> {
    let lexemes = tokenize_with_comments(FileId::default(), source).unwrap().into_iter();
    lexemes
        .filter(|it| it.token == Token::Comment || !matches!(it.text, "," | ";"))
        .map(|it| it.text)
        .collect()
}

#[test]
fn formatting_keeps_comments_and_meaning_and_is_stable() {
    const CASES: u32 = 2000;
    let mut parsed = 0;
    for_all(CASES, files(), |source| {
        let formatted = format(FileId::default(), &source).ok();
        assert_eq!(formatted.is_some(), meaning(&source).is_some());
        let Some(formatted) = formatted else { return };
        parsed += 1;
        assert!(meaning(&formatted) == meaning(&source), "the meaning changed:\n{formatted}");
        assert_eq!(words(&formatted), words(&source));
        let again = format(FileId::default(), &formatted).unwrap();
        assert!(again == formatted, "first:\n{formatted}\nthen:\n{again}");
        assert!(formatted.lines().all(|line| line == line.trim_end()), "{formatted}");
    });
    assert!(parsed > CASES * 8 / 10, "only {parsed} files parsed");
}
