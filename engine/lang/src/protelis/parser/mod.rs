//! Parses a Protelis file: its header, its definitions and its statements. Stops at the first error.

mod expression;

use aggd_core::{Diagnostic, FileId, Span, text};

use super::lexer::{self, Class, Token};
use super::syntax::{Block, Definition, File, Form, Hood, Name, Node};

type Parsed<T> = Result<T, Diagnostic>;

/// Besides the hood operators. `it` is left free: older programs use it as any other name.
const RESERVED: &str = "module import public def let if else mux rep share yield nbr self env eval \
                        alignedMap hood hoodPlusSelf PlusSelf true false";

pub(super) fn parse(file: FileId, source: &str) -> Parsed<File> {
    let tokens = lexer::tokens(file, source)?;
    Parser { tokens, at: 0, statement_start: 0, depth: 0, height: 0, file: File::default() }.file()
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    /// Where the latest statement began; only there may an `if` lack its `else`.
    statement_start: usize,
    /// The expressions that are open.
    depth: usize,
    /// The levels in what has been read of the innermost open expression.
    height: usize,
    file: File,
}

impl<'a> Parser<'a> {
    fn file(mut self) -> Parsed<File> {
        if self.eat("module") {
            self.file.module = Some(self.path(":")?);
        }
        loop {
            while self.eat(";") {}
            match self.peek(0).spelling {
                "" => return Ok(self.file),
                "import" => self.import()?,
                "public" | "def" => self.definition()?,
                _ => {
                    let statement = self.statement()?;
                    self.file.main.push(statement);
                }
            }
        }
    }

    fn import(&mut self) -> Parsed<()> {
        self.advance();
        if self.peek(1).spelling == "." {
            let path = self.path(".")?;
            self.file.java_imports.push(path);
        } else {
            let path = self.path(":")?;
            self.file.module_imports.push(path);
        }
        Ok(())
    }

    /// Words joined by `separator`. A Java path may end in `*`.
    fn path(&mut self, separator: &str) -> Parsed<Name> {
        let mut path = self.word("a name")?;
        while self.eat(separator) {
            let is_wildcard = separator == "." && self.is_at("*");
            let part = if is_wildcard { self.take_name() } else { self.word("a name")? };
            path.text.extend([separator, &part.text]);
            path.span = path.span.to(part.span);
        }
        Ok(path)
    }

    fn definition(&mut self) -> Parsed<()> {
        let is_public = self.eat("public");
        self.expect("def")?;
        let name = self.name()?;
        let params = self.list("(", ")", Self::name)?;
        let body = if self.eat("=") { vec![self.expression()?] } else { self.block()? };
        self.file.definitions.push(Definition { name, is_public, params, body });
        Ok(())
    }

    fn block(&mut self) -> Parsed<Block> {
        let opening = self.expect("{")?;
        let statements = self.statements(opening)?;
        filled(statements, opening)
    }

    /// The statements up to the brace that closes `opening`, and that brace.
    fn statements(&mut self, opening: Span) -> Parsed<Block> {
        let mut statements = Vec::new();
        loop {
            while self.eat(";") {}
            match self.peek(0).spelling {
                "" | "def" | "public" | "}" => return self.close("}", opening).map(|()| statements),
                _ => statements.push(self.statement()?),
            }
        }
    }

    fn statement(&mut self) -> Parsed<Node> {
        let is_declaration = self.eat("let");
        if !is_declaration && (self.peek(0).class != Class::Word || self.peek(1).spelling != "=") {
            self.statement_start = self.at;
            return self.expression();
        }
        let name = self.name()?;
        self.expect("=")?;
        let (span, value) = (name.span, Box::new(self.expression()?));
        let form = if is_declaration { Form::Let(name, value) } else { Form::Assign(name, value) };
        Ok(Node { form, span })
    }

    /// Items between brackets, separated by commas.
    fn list<T>(&mut self, open: &str, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let opening = self.expect(open)?;
        let mut items = Vec::new();
        if !self.is_at(close) {
            items.push(item(self)?);
            while self.eat(",") {
                items.push(item(self)?);
            }
        }
        self.close(close, opening).map(|()| items)
    }

    fn name(&mut self) -> Parsed<Name> {
        let Token { spelling, span, .. } = *self.peek(0);
        if is_reserved(spelling) {
            return Err(Diagnostic::error(span, format!("`{spelling}` is reserved, and cannot be a name")));
        }
        self.word("a name")
    }

    /// A name or a reserved word.
    fn word(&mut self, wanted: &str) -> Parsed<Name> {
        if self.peek(0).class == Class::Word { Ok(self.take_name()) } else { Err(self.unexpected(wanted)) }
    }

    fn take_name(&mut self) -> Name {
        Name { text: self.peek(0).spelling.to_owned(), span: self.advance() }
    }

    fn peek(&self, ahead: usize) -> &Token<'a> {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> Span {
        let span = self.peek(0).span;
        self.at += 1;
        span
    }

    fn is_at(&self, spelling: &str) -> bool {
        self.peek(0).spelling == spelling
    }

    fn eat(&mut self, spelling: &str) -> bool {
        let found = self.is_at(spelling);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, spelling: &str) -> Parsed<Span> {
        if self.is_at(spelling) { Ok(self.advance()) } else { Err(self.unexpected(&format!("`{spelling}`"))) }
    }

    fn close(&mut self, spelling: &str, opening: Span) -> Parsed<()> {
        self.expect(spelling).map(drop).map_err(|error| error.related(opening, "opened here"))
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let Token { spelling, span, .. } = *self.peek(0);
        let found = match spelling {
            "" => "the end of the file".to_owned(),
            _ => format!("`{}`", text::shortened(spelling, 40)),
        };
        let error = Diagnostic::error(span, format!("expected {wanted}, but found {found}"));
        match spelling {
            "<-" => error.hint("`<-` is one symbol; to compare with a negative number, write `< -`"),
            "=" => error.hint("`=` assigns to a variable; `==` compares"),
            _ => error,
        }
    }
}

fn is_reserved(word: &str) -> bool {
    RESERVED.split(' ').any(|reserved| reserved == word) || Hood::named(word).is_some()
}

fn filled(block: Block, opening: Span) -> Parsed<Block> {
    if block.is_empty() {
        return Err(Diagnostic::error(opening, "this block is empty, so it has no value"));
    }
    Ok(block)
}
