//! `nbr`, `rep`, `share` and `exchange`.

use super::state::{Emitter, Known, Mode};
use crate::bytecode::{Flat, FlatState, General, Op};
use crate::form::{Form, Operand};
use crate::ir::{Delivery, Expr, Rep, Share};

impl Emitter<'_> {
    pub(super) fn nbr(&mut self, value: &Expr, place: u32) -> Known {
        let value = self.expr(value);
        if !self.is_fast() {
            let from = self.boxed(&value);
            return Known::any(self.compute(|to| General::Nbr { to, from, place }));
        }
        let own = self.localized(&value);
        self.broadcast(&own, place);
        self.gather(&own, place, false)
    }

    fn broadcast(&mut self, value: &Form, place: u32) {
        self.will_send(place);
        let op = match *value {
            Form::Cell(sort, from) => Op::BroadcastFloat { sort, from, place },
            _ => Op::Broadcast { from: self.form_id(value), place },
        };
        self.push(op);
    }

    fn gather(&mut self, own: &Form, place: u32, recalls: bool) -> Known {
        let field = own.map(&mut |leaf| match leaf.term() {
            Some((sort, _)) => Form::Column(sort, self.column()),
            None => Form::Field(Operand(self.register())),
        });
        let op = match (&field, own) {
            (&Form::Column(sort, to), &Form::Cell(_, own)) => {
                Op::GatherFloat { to, sort, own, place, recalls }
            }
            _ => Op::Gather { to: self.form_id(&field), own: self.form_id(own), place, recalls },
        };
        self.push(op);
        self.computed.push((Op::Ask, Some(self.scope), 0));
        Known::field(field)
    }

    pub(super) fn rep(&mut self, rep: &Rep, place: u32) -> Known {
        let init = self.expr(&rep.init);
        self.states += 1;
        if !(self.is_fast() && init.is_local()) {
            let boxed = self.boxed(&init);
            let previous = self.compute(|to| General::Recall { to, init: boxed, place });
            self.declare(
                rep.var,
                if init.is_local() { Known::local(Form::Value(previous)) } else { Known::any(previous) },
            );
            let next = self.expr(&rep.body);
            let from = self.boxed(&next);
            self.push(General::Remember { from, place });
            return Known::local(Form::Value(from));
        }
        let init = self.plain(&init.form);
        let (shape, next, at) = self.settle(&init, |this, shape| {
            let (previous, at) = this.restore(&init, shape, place);
            this.declare(rep.var, Known::local(previous));
            let next = this.expr(&rep.body);
            (this.localized(&next), at)
        });
        let state = self.conformed(&next, &shape);
        if let Some(at) = at {
            let cell = |leaf: &Form| if let Form::Cell(_, cell) = *leaf { Some(cell) } else { None };
            let cells = self.list(state.leaves().into_iter().filter_map(cell));
            self.push(Op::Keep { cells, at });
            return Known::local(state);
        }
        let from = self.packed(&next);
        self.push(General::Remember { from, place });
        Known::local(next)
    }

    /// The previous state or else `init`, and where it lies among the device's floats, if it does.
    fn restore(&mut self, init: &Form, shape: &Form, place: u32) -> (Form, Option<u32>) {
        let is_flat = self.mode == Mode::Round && self.subtrees == 0 && shape.sample(0.0).is_some();
        let (first, previous) = (self.tables.cells, self.fresh(shape));
        let flat = is_flat.then_some(Flat { at: self.tables.floats, first, len: self.tables.cells - first });
        if let Some(flat) = flat {
            self.tables.floats += 1 + flat.len;
            self.tables.flat.push(FlatState { place, form: previous.clone() });
        }
        let (to, target, mark) = (self.form_id(&previous), self.label(), self.mark());
        self.push(Op::Restore { to, place, flat, target });
        self.transfer(&previous, init);
        self.computed.truncate(mark.computed);
        self.push(Op::Label(target));
        (previous, flat.map(|flat| flat.at))
    }

    pub(super) fn share(&mut self, share: &Share, place: u32) -> Known {
        let init = self.expr(&share.init);
        let is_plain = share.delivery == Delivery::AsInit && init.is_local();
        let delivery = if is_plain { Delivery::Broadcast } else { share.delivery };
        if !(self.is_fast() && init.is_local()) {
            return self.general_share(share, &init, place, delivery);
        }
        let init = self.plain(&init.form);
        let (.., sent) = self.settle(&init, |this, shape| {
            let own = this.conformed(&init, shape);
            let heard = this.gather(&own, place, true);
            if let Some(var) = share.own {
                let own = this.own_entry(&heard);
                this.declare(var, Known::local(own));
            }
            this.declare(share.heard, heard);
            let mut sent = this.expr(&share.body);
            if delivery == Delivery::Broadcast || sent.is_local() {
                sent = Known::local(this.localized(&sent));
            }
            (sent.form.clone(), sent)
        });
        if sent.is_local() {
            self.broadcast(&sent.form, place);
        } else {
            let (from, init) = (self.boxed(&sent), self.packed(&init));
            self.push(General::Send { from, init, place, delivery });
        }
        sent
    }

    fn general_share(&mut self, share: &Share, initial: &Known, place: u32, delivery: Delivery) -> Known {
        let init = self.boxed(initial);
        let heard = self.compute(|to| General::Hear { to, init, place, delivery });
        self.declare(share.heard, Known::any(heard));
        if let Some(var) = share.own {
            let own = self.compute(|to| General::OwnShare { to, init, place, delivery });
            self.declare(
                var,
                if initial.is_local() { Known::local(Form::Value(own)) } else { Known::any(own) },
            );
        }
        let sent = self.expr(&share.body);
        let from = self.boxed(&sent);
        self.push(General::Send { from, init, place, delivery });
        if delivery == Delivery::Broadcast { Known::local(Form::Value(from)) } else { Known::any(from) }
    }
}
