//! Turns one function into a chunk, inlining small callees. Inlining never changes a place's number.

mod variables;

use std::collections::HashMap;

use aggd_core::{Span, Value};

use crate::bytecode::{Chunk, List, Op, Operand, Register, Site};
use crate::compile::layout::Placements;
use crate::compile::usage::Usage;
use crate::ir::{Delivery, Expr, FunctionId, Kind, Members, Module, Reduction, Rep, Sensor, Share, Var};
use crate::with_stack;
use variables::Binding;

/// The expressions that inlining may copy, in the whole program.
pub(super) const INLINING_ALLOWANCE: usize = 20_000;
const LARGEST_INLINED: usize = 120;
const DEEPEST_INLINING: usize = 12;

/// A compiled expression.
#[derive(Clone, Copy)]
struct Known {
    operand: Operand,
    /// Certainly not a field.
    is_local: bool,
}

/// A compiled expression that may be a tuple of local values not yet built, and perhaps never needed whole.
#[derive(Clone, Copy)]
enum Lazy {
    Built(Known),
    Items(List),
}

/// A branch or an `Align` body. The code of one scope runs straight through.
type ScopeId = u32;

/// Where a caller's values were made is not known, so they belong to no scope of this chunk.
const OUTSIDE: ScopeId = 0;
/// The scope of the chunk's own body.
const BODY: ScopeId = 1;

/// The function being compiled, or one being inlined into it.
struct Frame {
    function: FunctionId,
    call_site: Option<u32>,
    bindings: HashMap<Var, Binding>,
}

pub(super) struct Emitter<'a> {
    module: &'a Module,
    usage: &'a Usage,
    placements: &'a Placements,
    sites: &'a mut Vec<Site>,
    inlining_allowance: &'a mut usize,
    chunk: Chunk,
    frames: Vec<Frame>,
    /// Where the places of the innermost frame start.
    first_place: u32,
    scope: ScopeId,
    scopes: ScopeId,
    /// The device's id, and the scope that computed it.
    self_id: Option<(ScopeId, Known)>,
}

impl<'a> Emitter<'a> {
    pub(super) fn new(
        module: &'a Module,
        usage: &'a Usage,
        placements: &'a Placements,
        sites: &'a mut Vec<Site>,
        inlining_allowance: &'a mut usize,
    ) -> Emitter<'a> {
        let (chunk, frames) = (Chunk::default(), Vec::new());
        Emitter {
            module,
            usage,
            placements,
            sites,
            inlining_allowance,
            chunk,
            frames,
            first_place: 0,
            scope: OUTSIDE,
            scopes: OUTSIDE,
            self_id: None,
        }
    }

    pub(super) fn function(mut self, id: FunctionId) -> Chunk {
        let (function, captures) = (&self.module.functions[id.0 as usize], self.usage.captures(id));
        (self.chunk.params, self.chunk.captures) = (function.params.len(), captures.len());
        self.chunk.registers = self.chunk.params + self.chunk.captures;
        self.frames.push(Frame { function: id, call_site: None, bindings: HashMap::new() });
        let passed = |register: usize| {
            Lazy::Built(Known { operand: Operand::register(register as Register), is_local: false })
        };
        for (register, &var) in function.params.iter().enumerate() {
            self.declare(var, passed(register), function.body.span);
        }
        for (index, &var) in captures.iter().enumerate() {
            self.bind(var, passed(function.params.len() + index));
        }
        self.open_scope();
        self.chunk.result = self.expr(&function.body).operand;
        self.chunk
    }

    fn expr(&mut self, expr: &Expr) -> Known {
        let value = self.lazy(expr);
        self.build(value, expr.span)
    }

    fn build(&mut self, value: Lazy, span: Span) -> Known {
        match value {
            Lazy::Built(known) => known,
            Lazy::Items(items) => self.compute(span, true, |to| Op::Tuple { to, items }),
        }
    }

    fn lazy(&mut self, expr: &Expr) -> Lazy {
        with_stack(|| self.any(expr))
    }

    fn any(&mut self, expr: &Expr) -> Lazy {
        let (span, place) = (expr.span, self.first_place + self.placements.of(expr).first);
        Lazy::Built(match &expr.kind {
            Kind::Const(value) => self.constant(value.clone()),
            Kind::Var(var) => return self.read(*var, span),
            Kind::Let(var, value) => {
                let value = self.lazy(value);
                self.declare(*var, value, span);
                return value;
            }
            Kind::Assign(var, value) => self.assign(*var, value, span),
            Kind::Block(all) => match all.iter().fold(None, |_, each| Some(self.lazy(each))) {
                Some(last) => return last,
                None => self.constant(Value::Null),
            },
            Kind::Tuple(items) => self.tuple(items, span),
            &Kind::Get(ref tuple, index) => match self.lazy(tuple) {
                Lazy::Items(items) if index < items.len => {
                    Known { operand: self.chunk.list(items)[index as usize], is_local: true }
                }
                tuple => {
                    let from = self.build(tuple, span);
                    self.compute(span, from.is_local, |to| Op::Get { to, from: from.operand, index })
                }
            },
            &Kind::Unary(op, ref operand) => {
                let from = self.expr(operand);
                self.compute(span, from.is_local, |to| Op::Unary { to, op, from: from.operand })
            }
            &Kind::Binary(op, ref sides) => {
                let ([left, right], is_local) = self.operands(sides);
                self.compute(span, is_local, |to| Op::Binary { to, op, left, right })
            }
            Kind::Mux(parts) => {
                let ([condition, first, second], is_local) = self.operands(parts);
                self.compute(span, is_local, |to| Op::Mux { to, condition, first, second })
            }
            Kind::If(parts) => self.branch(parts, place, span),
            &Kind::Function(function) => {
                let captured = self.captured(function, span);
                let captures = self.list(&captured);
                self.compute(span, true, |to| Op::Closure { to, function, captures })
            }
            Kind::Call(callee, args) => match self.placements.of(expr).callee {
                Some(function) => return self.call_in_place(function, args, place, span),
                None => {
                    let (callee, args) = (self.expr(callee).operand, self.each(args));
                    let args = self.list(&args);
                    self.compute(span, false, |to| Op::Call { to, callee, args, place })
                }
            },
            &Kind::Native(native, ref args) => {
                let args = self.each(args);
                let args = self.list(&args);
                self.compute(span, false, |to| Op::Native { to, native, args, place })
            }
            Kind::Align(parts) => self.align(parts, place, span),
            Kind::Nbr(value) => {
                let from = self.expr(value).operand;
                self.compute(span, false, |to| Op::Nbr { to, from, place })
            }
            Kind::Rep(rep) => self.rep(rep, place, span),
            Kind::Share(share) => self.share(share, place, span),
            &Kind::Hood(reduction, members, ref field) => return self.hood(reduction, members, field, span),
            Kind::Local(field) => {
                let field = self.expr(field).operand;
                self.compute(span, true, |to| Op::Local { to, field })
            }
            Kind::Sensor(Sensor::SelfId) => self.self_id(span),
            &Kind::Sensor(sensor) => {
                self.compute(span, !matches!(sensor, Sensor::Range | Sensor::Lag), |to| Op::Sensor {
                    to,
                    sensor,
                })
            }
        })
    }

    fn each(&mut self, exprs: &[Expr]) -> Vec<Known> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn operands<const N: usize>(&mut self, exprs: &[Expr; N]) -> ([Operand; N], bool) {
        let known = exprs.each_ref().map(|expr| self.expr(expr));
        (known.map(|each| each.operand), known.iter().all(|each| each.is_local))
    }

    /// Programs ask for this often; a register that is sure to hold it already is used again.
    fn self_id(&mut self, span: Span) -> Known {
        if let Some((_, id)) = self.self_id.filter(|&(scope, _)| scope == BODY || scope == self.scope) {
            return id;
        }
        let id = self.compute(span, true, |to| Op::Sensor { to, sensor: Sensor::SelfId });
        self.self_id.insert((self.scope, id)).1
    }

    fn tuple(&mut self, items: &[Expr], span: Span) -> Known {
        let items = self.each(items);
        if items.iter().all(|item| item.operand.is_constant()) {
            let folded =
                Value::tuple(items.iter().map(|item| self.chunk.constants[item.operand.index()].clone()));
            if folded.is_within_limits() {
                return self.constant(folded);
            }
        }
        let (is_local, items) = (items.iter().all(|item| item.is_local), self.list(&items));
        self.compute(span, is_local, |to| Op::Tuple { to, items })
    }

    fn hood(&mut self, reduction: Reduction, members: Members, field: &Expr, span: Span) -> Lazy {
        if let (Reduction::Min | Reduction::Max, Kind::Tuple(items)) = (reduction, &field.kind) {
            let items = self.each(items);
            let (items, to) = (self.list(&items), self.chunk.registers as Register);
            let results: Vec<_> = (0..items.len)
                .map(|_| Known { operand: Operand::register(self.register()), is_local: true })
                .collect();
            self.push(Op::Extreme { to, reduction, members, items }, span);
            return Lazy::Items(self.list(&results));
        }
        let field = self.expr(field).operand;
        Lazy::Built(self.compute(span, true, |to| Op::Hood { to, reduction, members, field }))
    }

    fn branch(&mut self, [condition, first, second]: &[Expr; 3], place: u32, span: Span) -> Known {
        let (condition, to, outer) = (self.expr(condition).operand, self.register(), self.scope);
        let arm = |emitter: &mut Self, expr: &Expr| {
            // Holds the position of the jump before the arm, whose target is not yet known.
            let jump = emitter.push(Op::Jump { target: 0 }, span);
            emitter.open_scope();
            let value = emitter.expr(expr);
            emitter.push(Op::Move { to, from: value.operand }, span);
            (jump, value.is_local)
        };
        let ((entry, first_is_local), (exit, second_is_local)) = (arm(self, first), arm(self, second));
        self.scope = outer;
        self.chunk.ops[exit] = Op::Jump { target: self.chunk.ops.len() as u32 };
        let target = exit as u32 + 1;
        self.chunk.ops[entry] = Op::JumpUnless { condition, target };
        if self.chunk.ops[entry..].iter().any(may_observe_neighbors) {
            self.chunk.ops[entry] = Op::EnterBranch { condition, target, place };
            self.push(Op::LeaveBranch, span);
        }
        Known { operand: Operand::register(to), is_local: first_is_local && second_is_local }
    }

    fn align(&mut self, [key, body]: &[Expr; 2], place: u32, span: Span) -> Known {
        let key = self.expr(key).operand;
        self.push(Op::EnterKey { key, place }, span);
        let outer = (self.scope, std::mem::take(&mut self.first_place));
        self.open_scope();
        let value = self.expr(body);
        (self.scope, self.first_place) = outer;
        self.push(Op::LeaveKey, span);
        value
    }

    fn call_in_place(&mut self, id: FunctionId, args: &[Expr], place: u32, span: Span) -> Lazy {
        let size = self.usage.expressions(id);
        if size > LARGEST_INLINED.min(*self.inlining_allowance) || self.frames.len() > DEEPEST_INLINING {
            let mut args = self.each(args);
            args.extend(self.captured(id, span));
            let args = self.list(&args);
            return Lazy::Built(self.compute(span, false, |to| Op::CallInPlace {
                to,
                function: id,
                args,
                place,
            }));
        }
        *self.inlining_allowance -= size;
        let args: Vec<Lazy> = args.iter().map(|arg| self.lazy(arg)).collect();
        let (function, call_site) = (&self.module.functions[id.0 as usize], Some(self.site(span)));
        self.frames.push(Frame { function: id, call_site, bindings: HashMap::new() });
        function.params.iter().zip(args).for_each(|(&param, arg)| self.declare(param, arg, span));
        let outer_place = std::mem::replace(&mut self.first_place, place);
        let value = self.lazy(&function.body);
        self.first_place = outer_place;
        self.frames.pop();
        value
    }

    fn rep(&mut self, rep: &Rep, place: u32, span: Span) -> Known {
        let init = self.expr(&rep.init);
        let previous = self.compute(span, init.is_local, |to| Op::Recall { to, init: init.operand, place });
        self.declare(rep.var, Lazy::Built(previous), span);
        let from = self.expr(&rep.body).operand;
        self.push(Op::Remember { from, place }, span);
        Known { operand: from, is_local: true }
    }

    fn share(&mut self, share: &Share, place: u32, span: Span) -> Known {
        let Known { operand: init, is_local } = self.expr(&share.init);
        let delivery =
            if share.delivery == Delivery::AsInit && is_local { Delivery::Broadcast } else { share.delivery };
        let heard = self.compute(span, false, |to| Op::Hear { to, init, place, delivery });
        self.declare(share.heard, Lazy::Built(heard), span);
        if let Some(var) = share.own {
            let own = self.compute(span, is_local, |to| Op::OwnShare { to, init, place, delivery });
            self.declare(var, Lazy::Built(own), span);
        }
        let from = self.expr(&share.body).operand;
        self.push(Op::Send { from, init, place, delivery }, span);
        Known { operand: from, is_local: delivery == Delivery::Broadcast }
    }

    fn open_scope(&mut self) {
        self.scopes += 1;
        self.scope = self.scopes;
    }

    fn constant(&mut self, value: Value) -> Known {
        self.chunk.constants.push(value);
        Known { operand: Operand::constant(self.chunk.constants.len() - 1), is_local: true }
    }

    fn list(&mut self, values: &[Known]) -> List {
        let start = self.chunk.lists.len() as u32;
        self.chunk.lists.extend(values.iter().map(|value| value.operand));
        List { start, len: values.len() as u32 }
    }

    fn register(&mut self) -> Register {
        self.chunk.registers += 1;
        self.chunk.registers as Register - 1
    }

    /// Emits an op that writes a fresh register.
    fn compute(&mut self, span: Span, is_local: bool, op: impl FnOnce(Register) -> Op) -> Known {
        let to = self.register();
        self.push(op(to), span);
        Known { operand: Operand::register(to), is_local }
    }

    fn push(&mut self, op: Op, span: Span) -> usize {
        let site = self.site(span);
        self.chunk.sites.push(site);
        self.chunk.ops.push(op);
        self.chunk.ops.len() - 1
    }

    fn site(&mut self, span: Span) -> u32 {
        let (function, caller) =
            self.frames.last().map_or((self.module.main, None), |top| (top.function, top.call_site));
        self.sites.push(Site { span, function, caller });
        self.sites.len() as u32 - 1
    }
}

fn may_observe_neighbors(op: &Op) -> bool {
    match op {
        Op::Sensor { sensor, .. } => matches!(sensor, Sensor::NeighborCount | Sensor::Range | Sensor::Lag),
        Op::Native { .. }
        | Op::Restrict { .. }
        | Op::ReadCell { .. }
        | Op::EnterBranch { .. }
        | Op::EnterKey { .. }
        | Op::CallInPlace { .. }
        | Op::Call { .. }
        | Op::Nbr { .. }
        | Op::Hear { .. } => true,
        _ => false,
    }
}
