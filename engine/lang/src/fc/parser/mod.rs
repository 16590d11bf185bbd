//! Tokens to a syntax tree, by recursive descent.

mod expression;
mod record;

use aggd_core::{Diagnostic, FileId, Span, limits, text};

use super::ast::{Def, Expr, File, Function, Identifier, Kind, Pattern};
use super::lexer::{Lexeme, Token, tokenize, unquote};

type Parsed<T> = Result<T, Diagnostic>;

/// Parses a file. After a syntax error the tree lacks the `def` or `let` that held it.
pub(super) fn parse(file: FileId, source: &str, errors: &mut Vec<Diagnostic>) -> File {
    match tokenize(file, source) {
        Ok(lexemes) => Parser { lexemes, next: 0, depth: 0, has_new_syntax: false, errors }.file(),
        Err(error) => {
            errors.push(error);
            File::default()
        }
    }
}

struct Parser<'a> {
    lexemes: Vec<Lexeme<'a>>,
    next: usize,
    depth: usize,
    has_new_syntax: bool,
    errors: &'a mut Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    fn file(&mut self) -> File {
        let mut file = File::default();
        while self.peek().token != Token::End {
            if let Err(error) = self.item(&mut file) {
                self.errors.push(error);
                while self.peek().token != Token::End && !self.is_at("def") {
                    self.advance();
                }
            }
        }
        File { has_new_syntax: self.has_new_syntax, ..file }
    }

    fn item(&mut self, file: &mut File) -> Parsed<()> {
        if self.eat("import") {
            file.imports.push(self.module_name()?);
            self.eat(";");
        } else if self.eat("def") {
            let name = self.identifier("the function's name")?;
            let params = self.list("(", ")", Self::pattern)?;
            let function = Function { params, body: self.braced_block()? };
            file.defs.push(Def { name, function, is_constant: false });
        } else if self.is_at_constant() {
            self.advance();
            self.has_new_syntax = true;
            let name = self.identifier("the constant's name")?;
            let function = Function { params: vec![], body: self.assigned()? };
            file.defs.push(Def { name, function, is_constant: true });
        } else {
            file.main = Some(self.block()?);
            if self.peek().token != Token::End {
                return Err(self.expected("the end of the program"));
            }
        }
        Ok(())
    }

    /// `const` is no keyword. It starts a constant only where it could not be a name.
    fn is_at_constant(&self) -> bool {
        self.is_at("const") && matches!(self.ahead(1).token, Token::Name | Token::Keyword)
    }

    fn module_name(&mut self) -> Parsed<Identifier> {
        if self.peek().token != Token::Text {
            return self.identifier("the name of a module");
        }
        let quoted = self.advance();
        Ok(Identifier { text: unquote(quoted)?, span: quoted.span })
    }

    fn block(&mut self) -> Parsed<Expr> {
        let (start, mut lets) = (self.peek().span, Vec::new());
        while self.eat("let") {
            let first = self.next;
            match self.binding() {
                Ok(binding) => lets.push(binding),
                Err(error) if self.skip_binding(first) => self.errors.push(error),
                Err(error) => return Err(error),
            }
        }
        if !lets.is_empty() && (self.is_at("}") || self.peek().token == Token::End) {
            return Err(self
                .expected("an expression")
                .hint("after its `let`s, a block ends with its result"));
        }
        if self.is_at_constant() && self.ahead(2).text == "=" {
            let error = Diagnostic::error(self.peek().span, "a `const` cannot stand in a block");
            return Err(error.hint("move it to the top of the file, before any `let`; or use `let`"));
        }
        let last = self.expression()?;
        if self.eat(";") && !self.is_at("}") && self.peek().token != Token::End {
            let error = Diagnostic::error(last.span, "only the last expression of a block stands alone");
            return Err(error.hint("name its value with `let x = …;`, or drop it with `let _ = …;`"));
        }
        if lets.is_empty() { Ok(last) } else { self.node(Kind::Block(lets, Box::new(last)), start) }
    }

    /// A block where the syntax asks for one, so that the braces cannot be a record's.
    fn braced_block(&mut self) -> Parsed<Expr> {
        let is_record = self.is_at_record();
        self.braced(Self::block).map_err(|error| match is_record {
            true => error.hint("these braces hold a block; a record in it needs its own: `{ {x: 1} }`"),
            false => error,
        })
    }

    fn binding(&mut self) -> Parsed<(Pattern, Expr)> {
        Ok((self.pattern()?, self.assigned()?))
    }

    /// `= e;`
    fn assigned(&mut self) -> Parsed<Expr> {
        self.expect("=")?;
        let value = self.expression()?;
        if !self.eat(";") {
            let last = self.last_span();
            let error = self.expected("`;`");
            let is_next_statement = self.peek().token != Token::Punctuation;
            let end = Span { start: last.end, ..last };
            return Err(if is_next_statement { Diagnostic::error(end, error.message) } else { error });
        }
        Ok(value)
    }

    /// Moves past the `;` of the faulty `let` that starts at `first`, if its brackets balance.
    fn skip_binding(&mut self, first: usize) -> bool {
        let mut open = 0;
        for (index, lexeme) in self.lexemes.iter().enumerate().skip(first) {
            match lexeme.text {
                "(" | "[" | "{" => open += 1,
                ")" | "]" | "}" if open > 0 => open -= 1,
                ")" | "]" | "}" | "def" => break,
                ";" if open == 0 && index >= self.next => {
                    self.next = index + 1;
                    return !self.is_at("}") && self.peek().token != Token::End;
                }
                _ => {}
            }
        }
        false
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.peek().span;
        if self.is_at("[") {
            let items = self.nested(|parser| parser.list("[", "]", Self::pattern))?;
            Ok(Pattern::Tuple(items, start.to(self.last_span())))
        } else if self.is_at("{") {
            self.nested(Self::record_pattern)
        } else {
            self.identifier("a name").map(Pattern::Name)
        }
    }

    fn identifier(&mut self, what: &str) -> Parsed<Identifier> {
        match self.peek() {
            Lexeme { token: Token::Name, span, .. } => {
                Ok(Identifier { text: self.advance().text.to_owned(), span })
            }
            Lexeme { token: Token::Keyword, text, .. } => {
                Err(self.expected(what).hint(format!("`{text}` is a keyword, so it cannot be a name")))
            }
            _ => Err(self.expected(what)),
        }
    }

    fn list<T>(&mut self, open: &str, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.enclosed(open, close, |parser| parser.items(close, item))
    }

    /// Items with commas between them, up to `close`.
    fn items<T>(&mut self, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.is_at(close) {
            items.push(item(self)?);
            if !self.eat(",") {
                break;
            }
        }
        Ok(items)
    }

    fn braced<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.enclosed("{", "}", inside)
    }

    fn enclosed<T>(
        &mut self,
        open: &str,
        close: &str,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let start = self.peek().span;
        self.expect(open)?;
        let content = inside(self)?;
        self.expect(close).map_err(|error| error.related(start, "to close this"))?;
        Ok(content)
    }

    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= limits::SYNTAX_DEPTH {
            return Err(too_deep(self.peek().span));
        }
        self.depth += 1;
        let content = inside(self);
        self.depth -= 1;
        content
    }

    /// The expression that runs from `start` to the last token read.
    fn node(&self, kind: Kind, start: Span) -> Parsed<Expr> {
        let expr = kind.at(start.to(self.last_span()));
        if expr.height > limits::SYNTAX_DEPTH { Err(too_deep(self.last_span())) } else { Ok(expr) }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let found = self.peek();
        let shown = match found.token {
            Token::End => "the end of the file".to_owned(),
            _ => format!("`{}`", text::shortened(found.text, 40)),
        };
        let hint = match found.text {
            "def" | "import" => Some("`import`s and `def`s go at the top of the file, before any `let`"),
            "=" => Some("`==` compares; a variable gets its value once, from `let`"),
            "=>" => Some("a lambda's parameters go in parentheses: `(x) => …`"),
            _ if found.text == "[" || (found.token == Token::Number && found.text.starts_with('.')) => {
                Some("`get(t, 0)` gives the first item of a tuple")
            }
            "and" | "or" => Some("the logical operators are `&&`, `||` and `!`"),
            _ => None,
        };
        let error = Diagnostic::error(found.span, format!("expected {what}, found {shown}"));
        Diagnostic { hint: hint.map(str::to_owned), ..error }
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.is_at(text);
        self.next += usize::from(is_there);
        is_there
    }

    fn is_at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn advance(&mut self) -> Lexeme<'a> {
        self.next += 1;
        self.lexemes[self.next - 1]
    }

    fn peek(&self) -> Lexeme<'a> {
        self.ahead(0)
    }

    fn ahead(&self, offset: usize) -> Lexeme<'a> {
        self.lexemes[(self.next + offset).min(self.lexemes.len() - 1)]
    }

    fn last_span(&self) -> Span {
        self.lexemes[self.next.saturating_sub(1)].span
    }
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("expressions nest more than {} deep here", limits::SYNTAX_DEPTH))
        .hint("split the expression with `let`")
}
