// SPDX-License-Identifier: MPL-2.0

//! Times that depend on output order.
//!
//! A picture that stays takes over the time of the dropped ones after it, and a picture of a bare
//! stream starts where the one shown before it ends. Either is known only some pictures later, so
//! pictures wait here, in decoding order, while the decoder's reordering is played through.

use std::collections::VecDeque;

use shutter_planning::Time;

/// No sound stream makes a picture wait for more than this many.
const MAX_WAITING: usize = 256;
/// The spacing of what remains is trusted after this many pictures, of which this many remain.
const SAMPLE: (u32, u32) = (32, 3);

/// A picture's place and times, as they came.
#[derive(Debug, Clone, Copy)]
pub struct Stamp {
    pub order: u64,
    pub start: Option<Time>,
    pub duration: Option<Time>,
}

#[derive(Debug)]
pub struct Stamped<T> {
    pub item: T,
    pub start: Option<Time>,
    pub duration: Option<Time>,
    /// The first and last output order of the pictures that it stands for.
    pub orders: Option<(u64, u64)>,
    /// The number of pictures that had come before it.
    arrival: u64,
    settled: bool,
}

/// What is to become of a picture.
#[derive(Debug)]
pub enum Fate<T> {
    /// It passes with its own times, though it counts for those of others.
    Pass(T),
    Restamp(T),
    Drop,
}

/// How many pictures each one that remains stands for.
#[derive(Debug, Clone, Copy, Default)]
struct Spacing {
    /// Whether it is as well known as it needs to be.
    sampled: bool,
    pictures: u32,
    samples: u32,
    first: u32,
    misses: u32,
    uneven: bool,
}

/// The last picture shown that remains, and the dropped ones since.
#[derive(Debug, Clone, Copy)]
struct Run {
    arrival: u64,
    pictures: u32,
    orders: (u64, u64),
    duration: Option<Time>,
}

#[derive(Debug)]
pub struct Restamper<T> {
    /// Whether pictures are being dropped.
    pub drops_sub_layers: bool,
    /// Whether that is only for a while, so that nothing waits for the rate of what remains.
    pub is_passing: bool,
    /// Whether the stream is played backwards, in pieces whose ends say nothing of the spacing.
    pub reverse: bool,
    /// Where the next picture shown starts, unless it says.
    pub clock: Option<Time>,
    queue: VecDeque<Stamped<T>>,
    /// Pictures not yet shown, with their arrival if they remain.
    unshown: Vec<(Stamp, Option<u64>)>,
    run: Option<Run>,
    arrivals: u64,
    spacing: Spacing,
    /// The most pictures that have come while one waited, once the spacing was known.
    pub longest_wait: u64,
}

impl<T> Default for Restamper<T> {
    fn default() -> Self {
        Self {
            drops_sub_layers: false,
            is_passing: false,
            reverse: false,
            clock: None,
            queue: VecDeque::new(),
            unshown: Vec::new(),
            run: None,
            arrivals: 0,
            spacing: Spacing::default(),
            longest_wait: 0,
        }
    }
}

impl<T> Restamper<T> {
    /// Drops what waits. The spacing is still known.
    pub fn flush(&mut self) {
        self.queue.clear();
        self.unshown.clear();
        self.run = None;
        self.clock = None;
    }

    pub fn forget_spacing(&mut self) {
        self.spacing = Spacing::default();
    }

    /// One picture in how many remains, if that is steady.
    pub fn spacing(&self) -> Option<u32> {
        (self.spacing.samples > 0 && !self.spacing.uneven).then_some(self.spacing.first)
    }

    /// The last item that was queued, if it still waits.
    pub fn last_mut(&mut self) -> Option<&mut T> {
        self.queue.back_mut().map(|last| &mut last.item)
    }

    /// Queues something that is never shown.
    pub fn pass(&mut self, item: T) {
        self.enqueue(item, true);
    }

    fn enqueue(&mut self, item: T, settled: bool) -> u64 {
        self.queue.push_back(Stamped {
            item,
            start: None,
            duration: None,
            orders: None,
            arrival: self.arrivals,
            settled,
        });
        self.arrivals += 1;
        self.arrivals - 1
    }

    /// Takes the next picture. At most `reorder` pictures come before one that they follow.
    pub fn push(&mut self, stamp: Stamp, fate: Fate<T>, reorder: usize) {
        let arrival = match fate {
            Fate::Pass(item) => Some(self.enqueue(item, true)),
            Fate::Restamp(item) => Some(self.enqueue(item, false)),
            Fate::Drop => {
                self.arrivals += 1;
                None
            }
        };
        self.unshown.push((stamp, arrival));
        self.show_until(reorder);
    }

    /// Shows pictures, the first in output order first, until `left` are left.
    pub fn show_until(&mut self, left: usize) {
        self.unshown.sort_by_key(|(stamp, _)| std::cmp::Reverse(stamp.order));
        while self.unshown.len() > left
            && let Some((stamp, arrival)) = self.unshown.pop()
        {
            let start = stamp.start.or(self.clock.filter(|_| stamp.duration.is_some()));
            self.clock = start.zip(stamp.duration).map(|(start, duration)| start + duration);
            let Some(arrival) = arrival else {
                if let Some(run) = &mut self.run {
                    run.orders.1 = run.orders.1.max(stamp.order);
                    run.pictures = run.pictures.saturating_add(1);
                    run.duration = run.duration.zip(stamp.duration).map(|(sum, more)| sum + more);
                }
                continue;
            };
            // The first also stands for any that were dropped before it.
            let orders = (if self.run.is_some() { stamp.order } else { 0 }, stamp.order);
            if let Some(pictures) = self
                .end_run()
                .filter(|_| self.drops_sub_layers && !self.is_passing && !self.reverse)
            {
                self.sample(pictures);
            }
            if let Some(waiting) = self.waiting(arrival) {
                waiting.start = start;
            }
            self.run = Some(Run { arrival, pictures: 1, orders, duration: stamp.duration });
            if !self.drops_sub_layers {
                self.end_run();
            }
        }
    }

    fn waiting(&mut self, arrival: u64) -> Option<&mut Stamped<T>> {
        self.queue.iter_mut().find(|entry| entry.arrival == arrival && !entry.settled)
    }

    fn end_run(&mut self) -> Option<u32> {
        let run = self.run.take()?;
        let pictures = self.spacing().filter(|_| self.reverse).unwrap_or(run.pictures);
        let duration = run.duration.map(|sum| sum.scale(pictures.into(), run.pictures.into()));
        if let Some(waiting) = self.waiting(run.arrival) {
            waiting.duration = duration;
            waiting.settled = true;
            waiting.orders = Some(run.orders);
        }
        Some(run.pictures)
    }

    fn sample(&mut self, pictures: u32) {
        let spacing = &mut self.spacing;
        if spacing.samples == 0 {
            spacing.first = pictures;
        }
        spacing.misses = spacing.misses.saturating_add((pictures != spacing.first).into());
        // Once a rate has been stated, a lost picture now and then does not take it back.
        spacing.uneven |=
            spacing.misses > if spacing.sampled { 1 + spacing.samples / 8 } else { 0 };
        spacing.samples = spacing.samples.saturating_add(1);
        spacing.pictures = spacing.pictures.saturating_add(pictures);
    }

    /// Settles all that waits, since nothing follows.
    pub fn finish(&mut self) {
        self.show_until(0);
        self.end_run();
        self.spacing.sampled |= !self.queue.is_empty();
    }

    /// The next picture in decoding order, once its times and the rate of what remains are known.
    pub fn pop(&mut self) -> Option<Stamped<T>> {
        if self.queue.len() > MAX_WAITING {
            self.finish();
        }
        let Spacing { pictures, samples, uneven, .. } = self.spacing;
        if self.drops_sub_layers && !self.is_passing && !self.spacing.sampled {
            if !uneven && (pictures < SAMPLE.0 || samples < SAMPLE.1) {
                return None;
            }
            self.spacing.sampled = true;
        }
        let popped = self.queue.pop_front_if(|entry| entry.settled)?;
        if popped.arrival > u64::from(pictures.min(SAMPLE.0)) {
            self.longest_wait = self.longest_wait.max(self.arrivals - 1 - popped.arrival);
        }
        Some(popped)
    }
}
