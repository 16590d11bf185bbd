//! Splits Protelis source into tokens.

use aggd_core::{Diagnostic, FileId, Span};

/// A symbol comes before those that are a prefix of it.
const SYMBOLS: [&str; 29] = [
    "::", "->", "<-", "&&", "||", "==", "!=", "<=", ">=", "(", ")", "[", "]", "{", "}", ",", ";", ".", ":",
    "=", "+", "-", "*", "/", "%", "^", "!", "<", ">",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Class {
    /// A name or a reserved word.
    Word,
    Symbol,
    Number(f64),
    Text(String),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) class: Class,
    /// As written, quotes included.
    pub(super) spelling: &'a str,
    pub(super) span: Span,
}

/// The tokens of `source`. The last is [`Class::End`], placed just after the others.
pub(super) fn tokens(file: FileId, source: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    let mut lexer = Lexer { file, source, at: 0 };
    let mut tokens = Vec::new();
    loop {
        let previous_end = lexer.at;
        lexer.skip_blanks()?;
        let start = lexer.at;
        let Some(first) = lexer.rest().chars().next() else {
            let span = Span::new(file, previous_end..previous_end);
            tokens.push(Token { class: Class::End, spelling: "", span });
            return Ok(tokens);
        };
        let class = lexer.token(first)?;
        tokens.push(Token { class, spelling: &source[start..lexer.at], span: lexer.since(start) });
    }
}

struct Lexer<'a> {
    file: FileId,
    source: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.source[self.at..]
    }

    fn since(&self, start: usize) -> Span {
        Span::new(self.file, start..self.at)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    fn eat_while(&mut self, accepts: impl Fn(char) -> bool) {
        self.at = self.source.len() - self.rest().trim_start_matches(accepts).len();
    }

    fn next_char(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.at += c.len_utf8())
    }

    fn skip_blanks(&mut self) -> Result<(), Diagnostic> {
        loop {
            self.eat_while(|c| c.is_whitespace() || c == '\u{FEFF}');
            let start = self.at;
            if self.eat("//") {
                self.eat_while(|c| c != '\n' && c != '\r');
            } else if self.eat("/*") {
                let unclosed = || Diagnostic::error(self.since(start), "this comment has no closing `*/`");
                self.at += self.rest().find("*/").ok_or_else(unclosed)? + 2;
            } else {
                return Ok(());
            }
        }
    }

    fn token(&mut self, first: char) -> Result<Class, Diagnostic> {
        let start = self.at;
        if first.is_ascii_digit() {
            return Ok(self.number());
        }
        if first.is_alphabetic() || matches!(first, '_' | '$') {
            self.eat_while(|c| c.is_alphanumeric() || matches!(c, '_' | '$'));
            return Ok(Class::Word);
        }
        if SYMBOLS.iter().any(|symbol| self.eat(symbol)) {
            return Ok(Class::Symbol);
        }
        self.next_char();
        if matches!(first, '"' | '\'') {
            return self.text(first, start).map(Class::Text);
        }
        let error = Diagnostic::error(self.since(start), format!("unexpected character `{first}`"));
        Err(match first {
            '&' | '|' => error.hint(format!("the operator is `{first}{first}`")),
            '“' | '”' | '‘' | '’' => error.hint("text goes between straight quotes"),
            '#' => error.hint("a comment starts with `//`"),
            _ => error,
        })
    }

    fn number(&mut self) -> Class {
        let start = self.at;
        self.digits_after(&[""]);
        self.digits_after(&["."]);
        self.digits_after(&["e", "E", "e-", "E-", "e+", "E+"]);
        Class::Number(self.source[start..self.at].parse().unwrap_or(f64::NAN))
    }

    /// Takes one of `marks` and the digits that follow it, if any do.
    fn digits_after(&mut self, marks: &[&str]) {
        let is_digit = |c: char| c.is_ascii_digit();
        let leads =
            |mark: &&&str| self.rest().strip_prefix(**mark).is_some_and(|rest| rest.starts_with(is_digit));
        if let Some(mark) = marks.iter().find(leads) {
            self.at += mark.len();
            self.eat_while(is_digit);
        }
    }

    fn text(&mut self, quote: char, start: usize) -> Result<String, Diagnostic> {
        // UTF-16, because two `\u` escapes may make one character.
        let mut units = Vec::new();
        loop {
            match self.next_char() {
                Some(c) if c == quote => return Ok(String::from_utf16_lossy(&units)),
                Some('\\') => units.push(self.escape()?),
                Some(c) => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
                None => {
                    let opening = Span::new(self.file, start..start + 1);
                    return Err(Diagnostic::error(opening, format!("this text has no closing `{quote}`")));
                }
            }
        }
    }

    fn escape(&mut self) -> Result<u16, Diagnostic> {
        let start = self.at - 1;
        let unit = match self.next_char() {
            Some('n') => Some(0x0A),
            Some('t') => Some(0x09),
            Some('r') => Some(0x0D),
            Some('b') => Some(0x08),
            Some('f') => Some(0x0C),
            Some(c @ ('"' | '\'' | '\\')) => Some(c as u16),
            Some('u') => {
                let digits = self.rest().get(..4).filter(|digits| !digits.starts_with('+'));
                digits.and_then(|digits| u16::from_str_radix(digits, 16).ok()).inspect(|_| self.at += 4)
            }
            _ => None,
        };
        unit.ok_or_else(|| {
            Diagnostic::error(self.since(start), "unknown escape")
                .hint(r#"the escapes are \n \t \r \b \f \" \' \\ and \uXXXX"#)
        })
    }
}
