//! What every schedule does, and what it works on.

use aggd_core::{Export, Program};

use crate::Device;
use crate::device::{Record, Tally};
use crate::events::Post;
use crate::world::World;

pub(crate) trait Schedule: Send {
    /// Runs the rounds of one step.
    fn run(&mut self, step: &mut Step<'_, '_>) -> Tally;

    /// What a device last sent. Meaningful only while it has an export.
    fn export(&self, index: usize) -> &Export;

    /// A device was switched on or off at `time`.
    fn switched(&mut self, index: usize, time: f64);
}

/// Is told of each round that ran, and its time.
pub(crate) type Observer<'a> = dyn FnMut(Device<'_>, f64) + 'a;

/// What a schedule works on.
pub(crate) struct Step<'a, 'observer> {
    /// Counted from 1.
    pub(crate) number: u32,
    pub(crate) program: &'a dyn Program,
    pub(crate) world: &'a World,
    pub(crate) devices: &'a mut [Record],
    pub(crate) post: &'a mut Post,
    pub(crate) observer: Option<&'a mut Observer<'observer>>,
}

impl Step<'_, '_> {
    #[inline]
    pub(super) fn deliver(&mut self, tally: &mut Tally) {
        if !tally.raised.is_empty() {
            self.post.deliver(&mut tally.raised, self.world, self.devices);
        }
    }

    pub(super) fn report(&mut self, index: usize, export: &Export, time: f64) {
        if let Some(observer) = &mut self.observer {
            observer(Device::new(self.world, index, &self.devices[index], export), time);
        }
    }
}

/// The time of a device's next round, where its n-th is at n periods.
#[inline]
pub(super) fn time_of_next_round(device: &Record, period: f64) -> f64 {
    f64::from(device.rounds + 1) * period
}
