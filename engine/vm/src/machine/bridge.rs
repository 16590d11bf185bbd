//! The ops that join kernels to the rest of a specialized main block.

use aggd_core::Value;

use super::Machine;
use super::cells::Miss;
use super::columns::{Column, Domain, Field};
use super::frame::Frame;
use crate::bytecode::Op;
use crate::kernel::{Sort, Term};

impl Machine<'_> {
    #[inline(never)]
    pub(super) fn bridge(&mut self, op: &Op, mut frame: Frame<'_>) -> Result<(), Miss> {
        match *op {
            Op::Kernels(run) => {
                let kernels = &frame.chunk.kernels[run.start as usize..][..run.len as usize];
                self.cells.run(
                    frame.chunk,
                    kernels,
                    self.input,
                    self.alignment.top_level(&self.work.store),
                )?
            }
            Op::Load { to, sort, from, origin } => {
                self.cells.set(to, sort.float(frame.read(from)).ok_or(Miss::Sort(origin))?)
            }
            Op::Store { to, sort, from: Term::Scalar(cell) } => match sort.value(self.cells.get(cell)) {
                Value::Number(number) => frame.set_plain(to, number),
                truth => frame.set(to, truth),
            },
            Op::Store { to, sort, from: Term::Column(cell) } => {
                let (columns, domain) =
                    (&mut self.work.columns, Domain::everyone(self.input.neighbors.len()));
                let (start, _, room) = columns.new_numbers(domain.entries());
                room.copy_from_slice(&self.cells.column(cell)[..room.len()]);
                let column = if sort == Sort::Number { Column::Numbers(start) } else { Column::Bools(start) };
                frame.set_plain(to, self.finish_numbers(Field { domain, column }).or(Err(Miss::Undecided))?)
            }
            _ => {}
        }
        Ok(())
    }
}
