//! The firings of one step, in the order of their times.

/// A firing's time and device.
type Firing = (f64, usize);

#[derive(Default)]
pub(super) struct Agenda {
    added: Vec<Firing>,
    /// Where each bucket's next firing goes.
    ends: Vec<u32>,
    sorted: Vec<Firing>,
}

impl Agenda {
    #[inline]
    pub(super) fn add(&mut self, time: f64, index: usize) {
        self.added.push((time, index));
    }

    /// Takes what was added, by time and then by device. The times are spread evenly over `length` from `start`, so
    /// they are first dealt into as many buckets.
    pub(super) fn sorted(&mut self, start: f64, length: f64) -> &[Firing] {
        let count = self.added.len();
        let scale = count as f64 / length;
        let bucket = |time: f64| (((time - start) * scale) as u32 as usize).min(count - 1);
        self.ends.clear();
        self.ends.resize(count + 1, 0);
        self.added.iter().for_each(|firing| self.ends[bucket(firing.0) + 1] += 1);
        (1..count).for_each(|index| self.ends[index] += self.ends[index - 1]);
        self.sorted.resize(count, (0.0, 0));
        for firing in self.added.drain(..) {
            let end = &mut self.ends[bucket(firing.0)];
            self.sorted[*end as usize] = firing;
            *end += 1;
        }
        // An insertion sort: little is out of place, and equal times stay in the order of their devices.
        for next in 1..count {
            let mut at = next;
            while at > 0 && self.sorted[at - 1].0 > self.sorted[at].0 {
                self.sorted.swap(at - 1, at);
                at -= 1;
            }
        }
        &self.sorted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn firings_come_by_time_and_then_by_device() {
        let mut agenda = Agenda::default();
        assert_eq!(agenda.sorted(0.0, 1.0), []);
        [3.9, 3.1, 2.9999, 3.1, 3.05, 4.0]
            .into_iter()
            .enumerate()
            .for_each(|(index, time)| agenda.add(time, index));
        assert_eq!(Vec::from_iter(agenda.sorted(3.0, 1.0).iter().map(|firing| firing.1)), [2, 4, 1, 3, 0, 5]);
    }
}
