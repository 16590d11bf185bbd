//! Tokens to a syntax tree, by recursive descent.

use std::cell::Cell;

use aggd_core::{Diagnostic, FileId, Span, Value, limits, text};

use super::ast::{Construct, Def, Expr, File, Function, Identifier, Kind, Pattern, Stateful, Target};
use super::builtins::NEGATE;
use super::lexer::{Lexeme, Token, tokenize, unquote};

type Parsed<T> = Result<T, Diagnostic>;

/// Infix operators, loosest first.
const PRECEDENCE: [&[&str]; 5] =
    [&["||"], &["&&"], &["==", "!=", "<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];

/// Parses a file. After a syntax error the tree lacks the `def` or `let` that held it.
pub(super) fn parse(file: FileId, source: &str, errors: &mut Vec<Diagnostic>) -> File {
    match tokenize(file, source) {
        Ok(lexemes) => Parser { lexemes, next: 0, depth: 0, errors }.file(),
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
        file
    }

    fn item(&mut self, file: &mut File) -> Parsed<()> {
        if self.eat("import") {
            file.imports.push(self.module_name()?);
            self.eat(";");
        } else if self.eat("def") {
            let name = self.identifier("the function's name")?;
            let params = self.list("(", ")", Self::pattern)?;
            file.defs.push(Def { name, function: Function { params, body: self.braced(Self::block)? } });
        } else {
            file.main = Some(self.block()?);
            if self.peek().token != Token::End {
                return Err(self.expected("the end of the program"));
            }
        }
        Ok(())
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
        let last = self.expression()?;
        if self.eat(";") && !self.is_at("}") && self.peek().token != Token::End {
            let error = Diagnostic::error(last.span, "only the last expression of a block stands alone");
            return Err(error.hint("name its value with `let x = …;`, or drop it with `let _ = …;`"));
        }
        if lets.is_empty() { Ok(last) } else { self.node(Kind::Block(lets, Box::new(last)), start) }
    }

    fn binding(&mut self) -> Parsed<(Pattern, Expr)> {
        let pattern = self.pattern()?;
        self.expect("=")?;
        let value = self.expression()?;
        if !self.eat(";") {
            let last = self.last_span();
            let error = self.expected("`;`");
            let is_next_statement = self.peek().token != Token::Punctuation;
            let end = Span { start: last.end, ..last };
            return Err(if is_next_statement { Diagnostic::error(end, error.message) } else { error });
        }
        Ok((pattern, value))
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
        if !self.is_at("[") {
            return self.identifier("a name").map(Pattern::Name);
        }
        let start = self.peek().span;
        let items = self.nested(|parser| parser.list("[", "]", Self::pattern))?;
        Ok(Pattern::Tuple(items, start.to(self.last_span())))
    }

    fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.infix(0))
    }

    /// An expression whose operators are at least as tight as `loosest`.
    fn infix(&mut self, loosest: usize) -> Parsed<Expr> {
        let start = self.peek().span;
        let mut left = self.prefix()?;
        while let Some(level) = self.precedence().filter(|&level| level >= loosest) {
            let operator = self.advance();
            let operands = vec![left, self.infix(level + 1)?];
            left = self.node(Kind::Call(Box::new(name(operator.text, operator.span)), operands), start)?;
        }
        Ok(left)
    }

    fn precedence(&self) -> Option<usize> {
        let next = self.peek();
        (next.token == Token::Operator).then(|| PRECEDENCE.iter().position(|row| row.contains(&next.text)))?
    }

    fn prefix(&mut self) -> Parsed<Expr> {
        let first = self.peek();
        if first.token == Token::Operator && matches!(self.ahead(1).text, "," | ")") && self.is_argument() {
            self.advance();
            return Ok(name(first.text, first.span));
        }
        if self.is_at_prefix_call() {
            let operator = name(self.advance().text, first.span);
            let args = self.list("(", ")", Self::expression)?;
            return self.node(Kind::Call(Box::new(operator), args), first.span);
        }
        if self.eat("-") || self.eat("!") {
            let operator = name(if first.text == "-" { NEGATE } else { first.text }, first.span);
            let operand = self.nested(Self::prefix)?;
            return self.node(Kind::Call(Box::new(operator), vec![operand]), first.span);
        }
        let mut callee = self.primary()?;
        while self.is_at("(") {
            let args = self.list("(", ")", Self::expression)?;
            callee = self.node(Kind::Call(Box::new(callee), args), first.span)?;
        }
        Ok(callee)
    }

    /// The papers also write `+(a, b)`. Without the comma, `-(a)` is a negation.
    fn is_at_prefix_call(&self) -> bool {
        if self.precedence().is_none() || self.ahead(1).text != "(" {
            return false;
        }
        let mut depth = 0;
        for lexeme in &self.lexemes[self.next + 1..] {
            match lexeme.text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" if depth == 1 => return false,
                ")" | "]" | "}" => depth -= 1,
                "," if depth == 1 => return true,
                _ => {}
            }
        }
        false
    }

    fn is_argument(&self) -> bool {
        self.next > 0 && matches!(self.lexemes[self.next - 1].text, "," | "(")
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let first = self.peek();
        let kind = match (first.token, first.text) {
            (Token::Name, _) => return Ok(name(self.advance().text, first.span)),
            (Token::Number, _) | (_, "infinity") => {
                let number = first.text.parse().map_err(|_| self.expected("a number"))?;
                self.advance();
                Kind::Const(Value::Number(number))
            }
            (Token::Text, _) => Kind::Const(Value::text(unquote(self.advance())?)),
            (_, "true" | "false") => Kind::Const(Value::Bool(self.advance().text == "true")),
            (_, "[") => Kind::Tuple(self.list("[", "]", Self::expression)?),
            (_, "{") => return self.braced(Self::block),
            (_, "(") if self.is_at_lambda() => {
                let params = self.list("(", ")", Self::pattern)?;
                self.expect("=>")?;
                Kind::Lambda(Box::new(Function { params, body: self.expression()? }))
            }
            (_, "(") => return self.enclosed("(", ")", Self::expression),
            (_, "if") => self.branches()?,
            (_, "nbr") => {
                self.advance();
                if !self.is_at("{") {
                    return Err(self.expected("`{`").hint("`nbr` takes braces: `nbr{x}`"));
                }
                Kind::Nbr(Box::new(self.braced(Self::block)?))
            }
            (_, "rep") => self.stateful(Construct::Rep)?,
            (_, "share") => self.stateful(Construct::Share)?,
            (_, "exchange") => self.stateful(Construct::Exchange)?,
            _ => return Err(self.expected("an expression")),
        };
        self.node(kind, first.span)
    }

    fn is_at_lambda(&self) -> bool {
        let is_in_pattern = |at: Lexeme<'_>| at.token == Token::Name || matches!(at.text, "," | "[" | "]");
        let end = (1..).find(|&offset| !is_in_pattern(self.ahead(offset))).unwrap_or(1);
        self.ahead(end).text == ")" && self.ahead(end + 1).text == "=>"
    }

    fn branches(&mut self) -> Parsed<Kind> {
        self.advance();
        let condition = self.enclosed("(", ")", Self::expression)?;
        let then = self.braced(Self::block)?;
        let has_else = self.eat("else");
        let otherwise = if has_else && self.is_at("if") {
            self.nested(Self::primary)?
        } else if has_else || self.is_at("{") {
            self.braced(Self::block)?
        } else {
            return Err(self.expected("`else`").hint("an `if` gives a value, so it needs both branches"));
        };
        Ok(Kind::If(Box::new([condition, then, otherwise])))
    }

    fn stateful(&mut self, construct: Construct) -> Parsed<Kind> {
        self.advance();
        let init = self.enclosed("(", ")", Self::expression)?;
        let (param, body) = self.braced(|parser| {
            let form = format!("write `{} (init) {{ (x) => … }}`", construct.keyword());
            let is_bare = parser.is_at("[") || parser.ahead(1).text == "=>";
            let param = if is_bare { parser.pattern() } else { parser.enclosed("(", ")", Self::pattern) };
            let param = param.map_err(|error| error.hint(&form))?;
            parser.expect("=>").map_err(|error| error.hint(&form))?;
            Ok((param, parser.block()?))
        })?;
        Ok(Kind::Stateful(Box::new(Stateful { construct, init, param, body })))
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
        self.enclosed(open, close, |parser| {
            let mut items = Vec::new();
            while !parser.is_at(close) {
                items.push(item(parser)?);
                if !parser.eat(",") {
                    break;
                }
            }
            Ok(items)
        })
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
        let height = 1 + kind.children().iter().map(|child| child.height).max().unwrap_or(0);
        if height > limits::SYNTAX_DEPTH {
            return Err(too_deep(self.last_span()));
        }
        Ok(Expr { kind, span: start.to(self.last_span()), height })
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
            "[" => Some("`get(t, 0)` gives the first item of a tuple"),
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

fn name(text: &str, span: Span) -> Expr {
    Expr { kind: Kind::Name(text.to_owned(), Cell::new(Target::Unknown)), span, height: 1 }
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("expressions nest more than {} deep here", limits::SYNTAX_DEPTH))
        .hint("split the expression with `let`")
}
