//! Source text to tokens.

use aggd_core::{Diagnostic, FileId, Span};
use logos::{Lexer, Logos};

/// A token's kind. Its text is read back from the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Logos)]
#[logos(skip r"[ \t\r\n\x0C\u{A0}\u{FEFF}]+")]
pub(super) enum Token {
    #[regex(r"[A-Za-z_\u{C0}-\u{FEFE}\u{FF00}-\u{10FFFF}]", rest_of_name)]
    Name,
    #[regex(r"([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number,
    #[token("\"", rest_of_text)]
    Text,
    #[regex(r"\|\||&&|[=!<>]=|[-+*/%<>!]")]
    Operator,
    #[regex(r"[()\[\]{},;=:.]|=>|\.\.")]
    Punctuation,
    #[token("//", rest_of_line)]
    #[token("/*", rest_of_comment)]
    Comment,
    Keyword,
    End,
}

pub(super) const KEYWORDS: [&str; 12] =
    ["def", "else", "exchange", "false", "if", "import", "infinity", "let", "nbr", "rep", "share", "true"];

/// Infix operators, loosest first.
const PRECEDENCE: [&[&str]; 5] =
    [&["||"], &["&&"], &["==", "!=", "<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];

/// How tightly an infix operator binds, from 0.
pub(super) fn precedence(operator: &str) -> Option<usize> {
    PRECEDENCE.iter().position(|row| row.contains(&operator))
}

/// A token, with its text and place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lexeme<'a> {
    pub(super) token: Token,
    pub(super) text: &'a str,
    pub(super) span: Span,
}

/// The tokens of a file, ending in [`Token::End`].
pub(super) fn tokenize(file: FileId, source: &str) -> Result<Vec<Lexeme<'_>>, Diagnostic> {
    let mut lexemes = tokenize_with_comments(file, source)?;
    lexemes.retain(|lexeme| lexeme.token != Token::Comment);
    // Just after the last token, so that "expected …" shows the line that was left unfinished.
    let end = lexemes.last().map_or(0, |last| last.span.end);
    lexemes.push(Lexeme { token: Token::End, text: "", span: Span { file, start: end, end } });
    Ok(lexemes)
}

/// The same with the comments, and without the end.
pub(super) fn tokenize_with_comments(file: FileId, source: &str) -> Result<Vec<Lexeme<'_>>, Diagnostic> {
    let lexemes = Token::lexer(source).spanned().map(|(token, range)| {
        let (text, span) = (source.get(range.clone()).unwrap_or(""), Span::new(file, range));
        let token = token.map_err(|()| unreadable(text, span))?;
        Ok(Lexeme { token: if KEYWORDS.contains(&text) { Token::Keyword } else { token }, text, span })
    });
    lexemes.collect()
}

/// Whether what follows `start` is outside every comment and text. Other faults in it do not matter.
pub(crate) fn ends_in_code(start: &str) -> bool {
    let last_line = start.rfind('\n').map_or(0, |end| end + 1);
    Token::lexer(start).spanned().all(|(token, range)| {
        match (token, start.get(range.clone()).unwrap_or("")) {
            (Err(()), "/*") => false,
            (Err(()), "\"") => range.start < last_line,
            (Ok(Token::Comment), text) => text.starts_with("/*") || range.start < last_line,
            _ => true,
        }
    })
}

fn unreadable(text: &str, span: Span) -> Diagnostic {
    let hint = match text {
        "\"" => return Diagnostic::error(span, "this text has no closing `\"` on its line"),
        "/*" => return Diagnostic::error(span, "this comment has no closing `*/`"),
        "'" | "‘" | "’" | "“" | "”" => {
            Some("text goes between straight double quotes: \"like this\"")
        }
        "#" => Some("a comment starts with `//`"),
        "&" => Some("`&&` means and"),
        "|" => Some("`||` means or"),
        "^" => Some("`pow(x, y)` raises x to the power y"),
        "?" => Some("choose with `mux(condition, a, b)`"),
        _ => None,
    };
    let error = Diagnostic::error(span, format!("unexpected character `{text}`"));
    Diagnostic { hint: hint.map(str::to_owned), ..error }
}

fn rest_of_name(lexer: &mut Lexer<'_, Token>) -> bool {
    let is_boundary = |c: char| !c.is_alphanumeric() && c != '_';
    if lexer.slice().starts_with(is_boundary) {
        return false;
    }
    lexer.bump(lexer.remainder().find(is_boundary).unwrap_or(lexer.remainder().len()));
    true
}

fn rest_of_line(lexer: &mut Lexer<'_, Token>) {
    lexer.bump(lexer.remainder().find('\n').unwrap_or(lexer.remainder().len()));
}

fn rest_of_comment(lexer: &mut Lexer<'_, Token>) -> bool {
    lexer.remainder().find("*/").map(|end| lexer.bump(end + 2)).is_some()
}

fn rest_of_text(lexer: &mut Lexer<'_, Token>) -> bool {
    let mut is_escaped = false;
    let end = lexer.remainder().bytes().take_while(|&byte| byte != b'\n').position(|byte| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    });
    end.map(|end| lexer.bump(end + 1)).is_some()
}

/// What a [`Token::Text`] stands for.
pub(super) fn unquote(lexeme: Lexeme<'_>) -> Result<String, Diagnostic> {
    let mut characters = lexeme.text[1..lexeme.text.len() - 1].chars();
    let mut content = String::new();
    while let Some(character) = characters.next() {
        content.push(match (character == '\\').then(|| characters.next()).flatten() {
            None => character,
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some(itself @ ('"' | '\\')) => itself,
            Some(other) => {
                let error = Diagnostic::error(lexeme.span, format!("unknown escape `\\{other}`"));
                return Err(error.hint(r#"the escapes are \n, \r, \t, \" and \\"#));
            }
        });
    }
    Ok(content)
}

/// The [`Token::Text`] that stands for `content`.
pub(super) fn quote(content: &str) -> String {
    let escapes = [("\\", r"\\"), ("\"", r#"\""#), ("\n", r"\n"), ("\r", r"\r"), ("\t", r"\t")];
    format!(
        "\"{}\"",
        escapes.iter().fold(content.to_owned(), |text, (plain, escape)| text.replace(plain, escape))
    )
}
