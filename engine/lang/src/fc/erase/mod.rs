//! Turns records into tuples, so that they cost what tuples do, in the machine and on the wire.
//!
//! A record becomes the tuple of its parts in the order of their labels. A function that is used with records of
//! different parts is copied for each. These rules decide the numbers of functions, and so are part of the wire
//! format. A program without records comes out as it went in, less the library's `def`s that it does not reach.

mod records;

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Span};

use super::ast::{Def, DefId, Expr, Function, Identifier, Kind, Pattern, Stateful, Target};
use super::builtins::{LABEL, Layout};
use super::program::Program;
use super::types::{Instance, Layouts};

/// Expressions that erasing may add to a program. Copies can double with each `def`.
const MOST_ADDED: usize = 500_000;

/// Starts the ending of a name that erasing made up. No source has it in a name.
pub(super) const MADE_UP: char = '#';

type Erased<T> = Result<T, Diagnostic>;

/// `program` without records. Copies of a `def` have the same name.
pub(super) fn erase(program: &Program, layouts: &Layouts) -> Erased<Program> {
    let mut eraser = Eraser {
        layouts,
        instances: Vec::new(),
        ids: BTreeMap::new(),
        copies: BTreeMap::new(),
        room: MOST_ADDED,
    };
    let none = Instance::default();
    let main = eraser.expr(&program.main, Scope { def: &none, here: &none, is_copy: false })?;
    let at = program.main.tail().span;
    let main = match layouts.of_result(at)? {
        layout if layout == Layout::PLAIN => main,
        layout => records::labeling(&LABEL, at, vec![main], &[layout]).at(at),
    };

    let (mut defs, mut is_erased) = (Vec::new(), vec![false; program.defs.len()]);
    let mut own = program.own_defs();
    loop {
        while let Some((id, instance)) = eraser.instances.get(defs.len()).cloned() {
            let Def { name, function, is_constant } = &program.defs[id];
            let is_copy = std::mem::replace(&mut is_erased[id], true);
            let function = eraser.function(function, Scope { def: &instance, here: &instance, is_copy })?;
            defs.push(Def { name: name.clone(), function, is_constant: *is_constant });
        }
        // The user's `def`s all stay, so that a file without records can be deployed as it is written.
        let Some(unused) = own.find(|&def| !is_erased[def]) else { break };
        eraser.def(unused, Instance::default());
    }
    Ok(Program { defs, main, is_module: program.is_module, modules: program.modules.clone() })
}

struct Eraser<'a> {
    layouts: &'a Layouts,
    /// What each of the new `def`s is a copy of.
    instances: Vec<(DefId, Instance)>,
    ids: BTreeMap<(DefId, Instance), DefId>,
    /// The instances wanted so far of each generic function that a `let` declares, each with its number.
    copies: BTreeMap<Span, BTreeMap<Instance, usize>>,
    room: usize,
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    /// The instance of the enclosing `def`, which its recursive calls keep.
    def: &'a Instance,
    /// That, with the instances of the enclosing `let`s.
    here: &'a Instance,
    /// Whether this code has been erased before.
    is_copy: bool,
}

impl Eraser<'_> {
    fn expr(&mut self, expr: &Expr, scope: Scope<'_>) -> Erased<Expr> {
        let is_word = matches!(expr.kind, Kind::Const(_) | Kind::Name(..));
        self.copy(
            if is_word { size((expr.span.end - expr.span.start) as usize) } else { 1 },
            expr.span,
            scope,
        )?;
        let kind = match &expr.kind {
            Kind::Const(value) => Kind::Const(value.clone()),
            Kind::Name(text, target) => self.name(text, target.get(), expr.span, scope)?,
            Kind::Tuple(items) => Kind::Tuple(self.all(items, scope)?),
            Kind::Record(parts) => Kind::Tuple(self.all(parts.iter().map(|part| &part.value), scope)?),
            Kind::Update(original, parts) => self.update(original, parts, expr.span, scope)?,
            Kind::Select(part) => self.select(part, expr.span, scope)?,
            Kind::Call(callee, args) => self.call(callee, args, scope)?,
            Kind::Lambda(function) => Kind::Lambda(Box::new(self.function(function, scope)?)),
            Kind::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expr(part, scope));
                Kind::If(Box::new([condition?, then?, otherwise?]))
            }
            Kind::Nbr(sent) => Kind::Nbr(Box::new(self.expr(sent, scope)?)),
            Kind::Stateful(stateful) => Kind::Stateful(Box::new(Stateful {
                construct: stateful.construct,
                init: self.expr(&stateful.init, scope)?,
                param: self.pattern(&stateful.param, scope)?,
                body: self.expr(&stateful.body, scope)?,
            })),
            Kind::Block(lets, last) => self.block(lets, last, scope)?,
        };
        Ok(kind.at(expr.span))
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, scope: Scope<'_>) -> Erased<Vec<Expr>> {
        exprs.into_iter().map(|expr| self.expr(expr, scope)).collect()
    }

    fn name(&mut self, text: &str, target: Target, at: Span, scope: Scope<'_>) -> Erased<Kind> {
        let instance = self.layouts.instance(at, scope.here)?;
        self.add(instance.as_ref().map_or(0, Instance::weight), at)?;
        Ok(match (target, instance) {
            (Target::Def(def), Some(instance)) => Kind::name(text, Target::Def(self.def(def, instance))),
            (Target::Def(def), None) => {
                self.add(scope.def.weight(), at)?;
                Kind::name(text, Target::Def(self.def(def, scope.def.clone())))
            }
            (Target::Variable(declaration), Some(instance)) => {
                let copies = self.copies.entry(declaration).or_default();
                let next = copies.len();
                Kind::name(&numbered(text, *copies.entry(instance).or_insert(next)), target)
            }
            (Target::Builtin(builtin), _) => self.builtin(builtin, at, scope)?,
            _ => Kind::name(text, target),
        })
    }

    fn def(&mut self, def: DefId, instance: Instance) -> DefId {
        *self.ids.entry((def, instance)).or_insert_with_key(|key| {
            self.instances.push(key.clone());
            self.instances.len() - 1
        })
    }

    fn function(&mut self, function: &Function, scope: Scope<'_>) -> Erased<Function> {
        let params = function.params.iter().map(|param| self.pattern(param, scope)).collect::<Erased<_>>()?;
        Ok(Function { params, body: self.expr(&function.body, scope)? })
    }

    /// Goes backward, since the uses of a function decide its copies.
    fn block(&mut self, lets: &[(Pattern, Expr)], last: &Expr, scope: Scope<'_>) -> Erased<Kind> {
        let (last, mut erased) = (self.expr(last, scope)?, Vec::new());
        for (pattern, value) in lets.iter().rev() {
            let copies =
                if let Pattern::Name(name) = pattern { self.copies.remove_entry(&name.span) } else { None };
            let (Pattern::Name(name), Some((span, copies))) = (pattern, copies) else {
                erased.push((self.pattern(pattern, scope)?, self.expr(value, scope)?));
                continue;
            };
            if copies.len() > 1 && !matches!(value.kind, Kind::Lambda(_) | Kind::Name(..)) {
                let message = format!("`{}` is used with records of different parts", name.text);
                return Err(Diagnostic::error(span, message)
                    .related(value.span, "this is computed once, so it can serve only one kind")
                    .hint("write it as a lambda or a `def`"));
            }
            let by_number: BTreeMap<usize, Instance> =
                copies.into_iter().map(|(it, number)| (number, it)).collect();
            for (number, instance) in by_number {
                self.add(scope.here.weight(), span)?;
                self.copy(size(name.text.len()), span, scope)?;
                let (here, is_copy) = (&instance.within(scope.here), scope.is_copy || number > 0);
                let name = Identifier { text: numbered(&name.text, number), span };
                erased.push((Pattern::Name(name), self.expr(value, Scope { here, is_copy, ..scope })?));
            }
        }
        erased.reverse();
        Ok(Kind::Block(erased, Box::new(last)))
    }

    /// Counts what stands in the source, if it is not for the first time.
    fn copy(&mut self, expressions: usize, at: Span, scope: Scope<'_>) -> Erased<()> {
        if scope.is_copy { self.add(expressions, at) } else { Ok(()) }
    }

    fn add(&mut self, expressions: usize, at: Span) -> Erased<()> {
        self.room = self.room.checked_sub(expressions).ok_or_else(|| {
            Diagnostic::error(
                at,
                format!("the program's records add more than {MOST_ADDED} expressions to it"),
            )
            .hint("a function is copied for each kind of record that it is used with; use fewer kinds")
        })?;
        Ok(())
    }
}

/// How many expressions a name or a literal of this length counts as.
fn size(bytes: usize) -> usize {
    1 + bytes / 32
}

fn numbered(name: &str, copy: usize) -> String {
    if copy == 0 { name.to_owned() } else { format!("{name}{MADE_UP}{copy}") }
}
