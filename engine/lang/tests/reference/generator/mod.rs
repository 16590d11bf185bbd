//! Random programs that are well typed by the papers' rules, and that always end.

mod records;

use std::rc::Rc;

use fastrand::Rng;
use proptest::prelude::*;

use crate::syntax::{Expr, Function, Name, Program};
use crate::types::{Signature, Type};
use records::{generic_defs, parts};

fn builtin<const N: usize>(name: &'static str, args: [Expr; N]) -> Expr {
    Expr::Builtin(name, args.into())
}

/// A program shrinks as its expressions, one by one, stop being grown and become leaves.
pub(crate) fn programs() -> impl Strategy<Value = Program> {
    let grown = proptest::collection::vec(proptest::bool::weighted(1.0), 512);
    (any::<u64>().no_shrink(), grown).prop_map(|(seed, grown)| program(Rng::with_seed(seed), grown))
}

fn program(rng: Rng, grown: Vec<bool>) -> Program {
    let mut generator = Generator { rng, grown, names: 0, vars: Vec::new(), defs: Vec::new() };
    let defs = (0..generator.rng.usize(0..4)).map(|_| generator.def()).chain(generic_defs()).collect();
    let result = match generator.rng.u8(0..6) {
        0 => Type::Pair(Rc::new([Type::Number, Type::Instances])),
        1 => Type::Pair(Rc::new([Type::Number, Type::Bool])),
        2 => generator.record_with(&Type::Number),
        _ => Type::Number,
    };
    Program { defs, main: generator.block(&result, 5) }
}

struct Generator {
    rng: Rng,
    /// An expression's seed picks its entry.
    grown: Vec<bool>,
    names: usize,
    vars: Vec<(Name, Type)>,
    /// Each `def`, and whether it recurses on an extra first parameter.
    defs: Vec<(Name, Rc<Signature>, bool)>,
}

impl Generator {
    fn name(&mut self, prefix: &str) -> Name {
        self.names += 1;
        format!("{prefix}{}", self.names).into()
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())].clone()
    }

    fn data_type(&mut self) -> Type {
        match self.rng.u8(0..8) {
            0 => Type::Bool,
            1 => Type::Pair(Rc::new([self.data_type(), self.data_type()])),
            2 => {
                let part = self.data_type();
                self.record_with(&part)
            }
            _ => Type::Number,
        }
    }

    fn any_type(&mut self) -> Type {
        match self.rng.u8(0..8) {
            0..3 => self.data_type().field(),
            3 => {
                let (result, travels) = (self.data_type(), self.rng.bool());
                Type::Function(self.signature(result, travels))
            }
            _ => self.data_type(),
        }
    }

    fn signature(&mut self, result: Type, travels: bool) -> Rc<Signature> {
        Rc::new(Signature {
            params: (0..self.rng.usize(0..3)).map(|_| self.any_type()).collect(),
            result,
            travels,
        })
    }

    /// Makes something with fresh variables of the given types in scope.
    fn binding<T>(&mut self, types: &[Type], make: impl FnOnce(&mut Self, &[Name]) -> T) -> T {
        let names: Vec<Name> = types.iter().map(|_| self.name("v")).collect();
        self.vars.extend(names.iter().cloned().zip(types.iter().cloned()));
        let made = make(self, &names);
        self.vars.truncate(self.vars.len() - types.len());
        made
    }

    fn def(&mut self) -> Rc<Function> {
        let (name, recurses) = (self.name("f"), self.rng.bool());
        let result = if recurses || self.rng.bool() { self.data_type() } else { self.any_type() };
        let signature = self.signature(result.clone(), true);
        let def = self.binding(&signature.params, |this, params| {
            if !recurses {
                return Function { name: name.clone(), params: params.into(), body: this.block(&result, 3) };
            }
            let fuel = this.name("k");
            let less = builtin("-", [Expr::Var(fuel.clone()), Expr::Number(1.0)]);
            let args = [less].into_iter().chain(this.exprs(&signature.params, 2)).collect();
            let inner = Expr::Apply(Box::new(Expr::Def(name.clone())), args);
            let step = this.binding(std::slice::from_ref(&result), |this, names| {
                Expr::Let(names[0].clone(), Box::new([inner, this.block(&result, 3)]))
            });
            let is_spent = builtin("<=", [Expr::Var(fuel.clone()), Expr::Number(0.0)]);
            let body = Expr::If(Box::new([is_spent, this.block(&result, 2), step]));
            Function { name: name.clone(), params: [&[fuel], params].concat(), body }
        });
        self.defs.push((name, signature, recurses));
        Rc::new(def)
    }

    fn block(&mut self, wanted: &Type, depth: u8) -> Expr {
        if depth == 0 || self.rng.u8(0..5) > 1 {
            return self.expr(wanted, depth);
        }
        let bound = self.any_type();
        let value = self.expr(&bound, depth - 1);
        self.binding(&[bound], |this, names| {
            Expr::Let(names[0].clone(), Box::new([value, this.block(wanted, depth)]))
        })
    }

    fn exprs(&mut self, types: &[Type], depth: u8) -> Vec<Expr> {
        types.iter().map(|wanted| self.expr(wanted, depth)).collect()
    }

    /// Each expression has random numbers of its own, so that cutting one leaves the others as they were.
    fn expr(&mut self, wanted: &Type, depth: u8) -> Expr {
        let own = self.rng.fork();
        let depth = if self.grown[own.get_seed() as usize % self.grown.len()] { depth } else { 0 };
        let outer = std::mem::replace(&mut self.rng, own);
        let expr = self.any_form(wanted, depth);
        self.rng = outer;
        expr
    }

    fn any_form(&mut self, wanted: &Type, depth: u8) -> Expr {
        let in_scope: Vec<Name> =
            self.vars.iter().filter(|var| var.1 == *wanted).map(|var| var.0.clone()).collect();
        if !in_scope.is_empty() && self.rng.u8(0..5 + depth * 2) < 4 {
            let variable = Expr::Var(self.pick(&in_scope));
            return match wanted {
                Type::Record(_, part) if self.rng.bool() => builtin("..m", [variable, self.expr(part, 0)]),
                _ => variable,
            };
        }
        let Some(depth) = depth.checked_sub(1) else { return self.simple(wanted, 0) };
        match (self.rng.u8(0..18), wanted) {
            (0 | 1, _) => self.call(wanted, depth),
            (2, _) => self.exchange(wanted, depth),
            (_, Type::Field(entry)) => self.field(entry, depth),
            (3..6, _) => Expr::If(Box::new([
                self.expr(&Type::Bool, depth),
                self.block(wanted, depth),
                self.block(wanted, depth),
            ])),
            (6, _) => Expr::Builtin("mux", self.exprs(&[Type::Bool, wanted.clone(), wanted.clone()], depth)),
            (7, _) if wanted.travels() => self.stateful(Expr::Rep, wanted, wanted.clone(), depth),
            (8, _) if wanted.travels() => self.stateful(Expr::Share, wanted, wanted.field(), depth),
            (9..13, _) if wanted.travels() => self.hood(wanted, depth),
            (13, _) => {
                let pair = Type::Pair(Rc::new([self.data_type(), wanted.clone()]));
                builtin("get", [self.expr(&pair, depth), Expr::Number(1.0)])
            }
            (14, _) => {
                let record = self.record_with(wanted);
                self.part(&record, depth)
            }
            (15, Type::Record(_, part)) => Expr::Apply(
                Box::new(Expr::Def("with".into())),
                self.exprs(&[wanted.clone(), (**part).clone()], depth),
            ),
            _ => self.simple(wanted, depth + 1),
        }
    }

    /// A literal, a sensor or an operator.
    fn simple(&mut self, wanted: &Type, depth: u8) -> Expr {
        let below = depth.saturating_sub(1);
        match wanted {
            Type::Number if depth == 0 => match self.rng.u8(0..24) {
                0 => Expr::Number(f64::INFINITY),
                1..5 => builtin("sense", [Expr::Number(2.0)]),
                5..9 => builtin("countHood", []),
                9..17 => builtin("self", []),
                _ => Expr::Number(self.rng.u8(0..6).into()),
            },
            Type::Bool if depth == 0 && self.rng.u8(0..6) == 0 => Expr::Bool(self.rng.bool()),
            Type::Bool if depth == 0 => builtin("<", [self.small_number(), self.small_number()]),
            Type::Record(name, part) if depth == 0 => Expr::Builtin(name, self.exprs(&parts(name, part), 0)),
            Type::Number | Type::Bool | Type::Pair(_) | Type::Record(..) => {
                let (name, operands) = self.operator(wanted);
                Expr::Builtin(name, self.exprs(&operands, below))
            }
            Type::Field(entry) if **entry == Type::Number && self.rng.u8(0..3) == 0 => {
                builtin("nbrRange", [])
            }
            Type::Field(entry) => Expr::Nbr(Box::new(self.expr(entry, 0))),
            Type::Function(signature) => self.function(signature, below),
            Type::Instances => self.spawn(below),
        }
    }

    /// From 0 to 2, and often different on neighbors.
    fn small_number(&mut self) -> Expr {
        match self.rng.u8(0..3) {
            0 => Expr::Number(self.rng.u8(0..3).into()),
            1 => builtin("%", [builtin("self", []), Expr::Number(3.0)]),
            _ => builtin("%", [builtin("sense", [Expr::Number(1.0)]), Expr::Number(3.0)]),
        }
    }

    /// An operator that gives `wanted`, with its operands' types.
    fn operator(&mut self, wanted: &Type) -> (&'static str, Vec<Type>) {
        match (wanted, self.rng.u8(0..8)) {
            (Type::Pair(items), _) => ("[]", items.to_vec()),
            (Type::Record(_, part), 0..3) => ("..m", vec![wanted.clone(), (**part).clone()]),
            (Type::Record(name, part), _) => (name, parts(name, part)),
            (Type::Number, 0) => (self.pick(&["-", "abs"]), vec![Type::Number]),
            (Type::Number, _) => (self.pick(&["+", "+", "-", "*", "%"]), vec![Type::Number; 2]),
            (Type::Bool, 0) => ("!", vec![Type::Bool]),
            (Type::Bool, 1 | 2) => (self.pick(&["&&", "||"]), vec![Type::Bool; 2]),
            (Type::Bool, _) => (self.pick(&["<", "<=", ">", "==", "!="]), vec![Type::Number; 2]),
            _ => ("mux", vec![Type::Bool, wanted.clone(), wanted.clone()]),
        }
    }

    fn field(&mut self, entry: &Type, depth: u8) -> Expr {
        let (name, mut operands) = match self.rng.u8(0..9) {
            8 => {
                let record = self.record_with(entry).field();
                return self.part(&record, depth);
            }
            0..3 => return Expr::Nbr(Box::new(self.block(entry, depth))),
            3 => {
                return builtin(
                    "get",
                    [
                        self.expr(&Type::Pair(Rc::new([entry.clone(), Type::Bool])).field(), depth),
                        Expr::Number(0.0),
                    ],
                );
            }
            4 => ("mux", vec![Type::Bool, entry.clone(), entry.clone()]),
            _ => self.operator(entry),
        };
        let surely_lifted = self.rng.usize(..operands.len());
        for (index, operand) in operands.iter_mut().enumerate() {
            if index == surely_lifted || self.rng.bool() {
                *operand = operand.field();
            }
        }
        Expr::Builtin(name, self.exprs(&operands, depth))
    }

    fn hood(&mut self, wanted: &Type, depth: u8) -> Expr {
        let field = self.expr(&wanted.field(), depth);
        let name = match (self.rng.u8(0..8), wanted) {
            (0, _) => "localHood",
            (1..5, Type::Number) => self.pick(&["sumHood", "sumHood", "sumHoodPlusSelf", "meanHoodPlusSelf"]),
            (1..5, Type::Bool) => self.pick(&["anyHood", "allHood", "anyHoodPlusSelf", "allHoodPlusSelf"]),
            (..7, _) if wanted.is_ordered() => {
                self.pick(&["minHood", "maxHood", "minHoodPlusSelf", "minHoodPlusSelf", "maxHoodPlusSelf"])
            }
            _ => {
                return builtin(
                    self.pick(&["foldHood", "foldHoodPlusSelf"]),
                    [field, self.expr(wanted, 0), self.folder(wanted)],
                );
            }
        };
        builtin(name, [field])
    }

    /// A function for `foldHood` whose result depends on the order of the entries.
    fn folder(&mut self, entry: &Type) -> Expr {
        let [so_far, next] = [self.name("v"), self.name("v")];
        let body = match entry {
            Type::Number => builtin("-", [Expr::Var(next.clone()), Expr::Var(so_far.clone())]),
            _ => Expr::Var(next.clone()),
        };
        Expr::Lambda(Rc::new(Function { name: self.name("tag"), params: vec![so_far, next], body }))
    }

    fn stateful(
        &mut self,
        make: fn(Name, Box<[Expr; 2]>) -> Expr,
        wanted: &Type,
        seen: Type,
        depth: u8,
    ) -> Expr {
        let init = self.expr(wanted, depth / 2);
        self.binding(&[seen], |this, names| {
            make(names[0].clone(), Box::new([init, this.block(wanted, depth)]))
        })
    }

    fn exchange(&mut self, wanted: &Type, depth: u8) -> Expr {
        let sent = if let Type::Field(entry) = wanted { (**entry).clone() } else { self.data_type() };
        let init = self.expr(&sent, 0);
        self.binding(&[sent.field()], |this, names| {
            let parts = [init, this.expr(wanted, depth), this.field(&sent, depth)];
            Expr::Exchange(names[0].clone(), Box::new(parts))
        })
    }

    fn spawn(&mut self, depth: u8) -> Expr {
        let some = Expr::Builtin("[]", (0..self.rng.usize(1..3)).map(|_| self.small_number()).collect());
        let keys = Expr::If(Box::new([self.expr(&Type::Bool, 0), some, builtin("[]", [])]));
        let result = Type::Pair(Rc::new([Type::Number, Type::Bool]));
        let process =
            Type::Function(Rc::new(Signature { params: vec![Type::Number], result, travels: false }));
        Expr::Spawn(Box::new([keys, self.expr(&process, depth + 2)]))
    }

    fn function(&mut self, signature: &Signature, depth: u8) -> Expr {
        let is_match = |def: &&(Name, Rc<Signature>, bool)| !def.2 && *def.1 == *signature;
        if let Some((name, ..)) = self.defs.iter().find(is_match).filter(|_| self.rng.bool()) {
            return Expr::Def(name.clone());
        }
        let outer = self.vars.clone();
        self.vars.retain(|var| !signature.travels || var.1.travels());
        let (name, result) = (self.name("tag"), &signature.result);
        let lambda = self.binding(&signature.params, |this, params| Function {
            name,
            params: params.into(),
            body: this.block(result, depth),
        });
        self.vars = outer;
        Expr::Lambda(Rc::new(lambda))
    }

    fn call(&mut self, wanted: &Type, depth: u8) -> Expr {
        let defs: Vec<_> = self.defs.iter().filter(|def| def.1.result == *wanted).cloned().collect();
        if !defs.is_empty() && self.rng.bool() {
            let (name, signature, recurses) = self.pick(&defs);
            let fuel = recurses.then(|| self.small_number());
            return Expr::Apply(
                Box::new(Expr::Def(name)),
                fuel.into_iter().chain(self.exprs(&signature.params, depth)).collect(),
            );
        }
        let known = self
            .vars
            .iter()
            .filter_map(|var| if let Type::Function(signature) = &var.1 { Some(signature) } else { None });
        let mut signatures: Vec<_> = known
            .chain(defs.iter().map(|def| &def.1))
            .filter(|signature| signature.result == *wanted)
            .cloned()
            .collect();
        let travels = self.rng.bool();
        signatures.push(self.signature(wanted.clone(), travels));
        let signature = self.pick(&signatures);
        Expr::Apply(
            Box::new(self.expr(&Type::Function(signature.clone()), depth + 1)),
            self.exprs(&signature.params, depth),
        )
    }
}
