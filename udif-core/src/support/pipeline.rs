//! Work in parallel, deliver in order, in bounded memory.

use std::collections::BTreeMap;
use std::sync::Mutex;

use rayon::Scope;

use super::buffer::Buffer;
use super::lock::lock;
use crate::monitor::Meter;
use crate::{Disk, Error, Monitor, Result, Span, Stage};

const LONGEST_READ: u64 = 1 << 20;

/// Spare buffers let fast tasks go on while a slow one holds up delivery.
const BUFFERS_PER_THREAD: usize = 4;

/// Runs `work` on every task, on all threads of the pool, and `deliver` on the results in the
/// order of the tasks. Each result travels with a buffer, which is then used again.
///
/// There is no thread for delivering: whoever finishes the next task in order does it.
pub fn run<Task, Tools: Send, Done: Send>(
    tasks: impl Iterator<Item = Result<Task>> + Send,
    make_tools: impl Fn() -> Tools + Sync,
    work: impl Fn(&mut Tools, Task, &mut Buffer) -> Result<Done> + Sync,
    deliver: impl FnMut(Done, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    let tasks = Mutex::new(tasks.enumerate());
    let deliver = Mutex::new(deliver);
    let pipeline = Pipeline {
        do_next_task: &|tools, buffer| {
            let (number, task) = lock(&tasks).next()?;
            Some((number, task.and_then(|task| work(tools, task, buffer))))
        },
        deliver: &|done, bytes| lock(&deliver)(done, bytes),
        state: Mutex::new(State::new(threads * BUFFERS_PER_THREAD)),
    };
    // A thread of the pool that took on the whole scope would be kept from its own work to the end.
    rayon::in_place_scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|scope| pipeline.step(scope, make_tools()));
        }
    });
    lock(&pipeline.state).error.take().map_or(Ok(()), Err)
}

/// Reads the whole disk in parallel, then checks its checksums. Reads end where the disk's own
/// chunks do. `deliver` gets each span in order, with its offset and, unless it is empty, its
/// bytes.
pub fn read_in_order(
    disk: &dyn Disk,
    monitor: &Monitor,
    mut deliver: impl FnMut(u64, Span, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    let mut position = 0;
    let spans = std::iter::from_fn(|| {
        let (offset, rest) = (position, disk.size() - position);
        (rest > 0).then(|| {
            let span = match disk.span_at(offset)?.at_most(rest) {
                Span::Empty(len) if len > 0 => Span::Empty(len),
                span => Span::Data(span.size().clamp(1, LONGEST_READ)),
            };
            position += span.size();
            Ok((offset, span))
        })
    });
    let read = |(): &mut (), (offset, span), buffer: &mut Buffer| {
        let len = if let Span::Data(len) = span { len as usize } else { 0 };
        disk.read_at(offset, buffer.sized(len)).map(|()| (offset, span))
    };
    let meter = Meter::new(monitor, Stage::Writing, Some(disk.size()));
    run(
        spans,
        || (),
        read,
        |(offset, span), bytes| {
            deliver(offset, span, bytes)?;
            meter.advance(span.size())
        },
    )?;
    disk.check(0..disk.size(), monitor)
}

/// A task's place in the order, and its result.
type Numbered<Done> = (usize, Result<Done>);

/// A thread that waits within other work picks up the pool's jobs meanwhile, and cannot go back to
/// that work until the job ends. So each job here does one task, and none waits for another.
struct Pipeline<'a, Tools, Done> {
    do_next_task: &'a (dyn Fn(&mut Tools, &mut Buffer) -> Option<Numbered<Done>> + Sync),
    deliver: &'a (dyn Fn(Done, &[u8]) -> Result<()> + Sync),
    state: Mutex<State<Tools, Done>>,
}

struct State<Tools, Done> {
    free: Vec<Buffer>,
    /// The tools of the workers that found no free buffer.
    idle: Vec<Tools>,
    /// Results that wait for their turn.
    waiting: BTreeMap<usize, (Result<Done>, Buffer)>,
    next: usize,
    /// No more tasks are to be started.
    stopped: bool,
    error: Option<Error>,
}

impl<Tools, Done> State<Tools, Done> {
    fn new(buffers: usize) -> Self {
        let (free, idle) = (vec![Buffer::default(); buffers], Vec::new());
        Self { free, idle, waiting: BTreeMap::new(), next: 0, stopped: false, error: None }
    }
}

impl<Tools: Send, Done: Send> Pipeline<'_, Tools, Done> {
    /// Does one task, and queues the next step.
    fn step<'s>(&'s self, scope: &Scope<'s>, mut tools: Tools) {
        let mut state = lock(&self.state);
        if state.stopped {
            return;
        }
        let Some(mut buffer) = state.free.pop() else { return state.idle.push(tools) };
        drop(state);
        let Some(result) = (self.do_next_task)(&mut tools, &mut buffer) else {
            lock(&self.state).stopped = true;
            return;
        };
        self.finish(scope, result, buffer);
        // A thread takes its newest job first, so the next step would bury any that it has queued.
        rayon::yield_local();
        scope.spawn(move |scope| self.step(scope, tools));
    }

    /// Errors wait their turn too, so that the one reported does not depend on timing.
    fn finish<'s>(&'s self, scope: &Scope<'s>, (number, done): Numbered<Done>, buffer: Buffer) {
        let mut state = lock(&self.state);
        state.stopped |= done.is_err();
        state.waiting.insert(number, (done, buffer));
        // `next` moves on only after a delivery, so only one thread at a time finds its result.
        loop {
            let next = state.next;
            let Some((done, buffer)) = state.waiting.remove(&next) else { return };
            drop(state);
            let result = done.and_then(|done| (self.deliver)(done, &buffer));
            state = lock(&self.state);
            if let Err(error) = result {
                state.error = Some(error);
                state.stopped = true;
                return;
            }
            state.next += 1;
            state.free.push(buffer);
            if let Some(tools) = state.idle.pop() {
                scope.spawn(move |scope| self.step(scope, tools));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use super::*;

    fn run_on(threads: usize, failing: &[u32]) -> (Vec<u32>, Result<()>) {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut seen = Vec::new();
        let work = |(): &mut (), task: u32, _: &mut Buffer| {
            if task.is_multiple_of(7) {
                std::thread::yield_now();
            }
            if failing.contains(&task) { Err(Error::damaged(task)) } else { Ok(task) }
        };
        let deliver = |task, _: &[u8]| {
            seen.push(task);
            Ok(())
        };
        let result = pool.install(|| run((0..2000).map(Ok), || (), work, deliver));
        (seen, result)
    }

    #[test]
    fn delivers_everything_in_order() {
        for threads in [1, 2, 16] {
            let (seen, result) = run_on(threads, &[]);
            result.unwrap();
            assert_eq!(seen, (0..2000).collect::<Vec<_>>());
        }
    }

    /// Runs 100 tasks, and counts those that are delivered.
    fn run_counted(work: impl Fn(u32) + Sync, count: &AtomicU32) {
        let work = |(): &mut (), task, _: &mut Buffer| {
            work(task);
            Ok(())
        };
        let deliver = |(), _: &[u8]| {
            count.fetch_add(1, Relaxed);
            Ok(())
        };
        run((0..100).map(Ok), || (), work, deliver).unwrap();
    }

    #[test]
    fn work_that_was_queued_earlier_waits_for_one_task_only() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let count = AtomicU32::new(0);
        let ((), earlier) = pool.join(|| run_counted(drop, &count), || count.load(Relaxed));
        assert_eq!((earlier, count.into_inner()), (1, 100));
    }

    #[test]
    fn a_task_that_waits_within_the_pool_is_not_buried_by_later_ones() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let (count, has_ended) = (AtomicU32::new(0), Barrier::new(2));
        let help_out = |_| while rayon::yield_now() == Some(rayon::Yield::Executed) {};
        // The other thread is held, so that this one gets the jobs of both.
        pool.broadcast(|thread| {
            if thread.index() == 0 {
                run_counted(help_out, &count);
            }
            has_ended.wait();
        });
        assert_eq!(count.into_inner(), 100);
    }

    #[test]
    fn reports_the_earliest_error() {
        let (seen, result) = run_on(16, &[700, 701, 702]);
        assert_eq!((seen.len(), result.unwrap_err().message()), (700, "700"));
    }
}
