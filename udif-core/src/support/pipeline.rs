//! Work in parallel, deliver in order, in bounded memory.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, PoisonError};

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
    let queue = Queue::new(threads * BUFFERS_PER_THREAD);
    let do_next_task = |tools: &mut Tools| {
        let stop = StopOnDrop(&queue);
        let mut buffer = queue.take_buffer()?;
        let (number, task) = lock(&tasks).next()?;
        let done = task.and_then(|task| work(tools, task, &mut buffer));
        queue.finish(number, done, buffer, |done, bytes| lock(&deliver)(done, bytes));
        std::mem::forget(stop);
        Some(())
    };
    // A thread of the pool that took on the whole scope would be kept from its own work too.
    rayon::in_place_scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|scope| repeat(scope, make_tools(), &do_next_task));
        }
    });
    lock(&queue.state).error.take().map_or(Ok(()), Err)
}

/// Calls `step` until it gives nothing, each time as a job of its own. A thread that waits within
/// other work picks up jobs meanwhile, and a loop would keep it from that work to the very end.
fn repeat<'a, Tools: Send + 'a>(
    scope: &rayon::Scope<'a>,
    mut tools: Tools,
    step: &'a (impl Fn(&mut Tools) -> Option<()> + Sync),
) {
    if step(&mut tools).is_some() {
        // A thread takes its newest job first, so the next step would bury any that it has queued.
        rayon::yield_local();
        scope.spawn(move |scope| repeat(scope, tools, step));
    }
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

/// Results that wait for their turn, and the buffers that are not in use.
struct Queue<Done> {
    state: Mutex<State<Done>>,
    changed: Condvar,
}

struct State<Done> {
    free: Vec<Buffer>,
    waiting: BTreeMap<usize, (Result<Done>, Buffer)>,
    next: usize,
    /// No more tasks are to be started.
    stopped: bool,
    error: Option<Error>,
}

impl<Done> Queue<Done> {
    fn new(buffers: usize) -> Self {
        let free = vec![Buffer::default(); buffers];
        let state = State { free, waiting: BTreeMap::new(), next: 0, stopped: false, error: None };
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    fn take_buffer(&self) -> Option<Buffer> {
        let must_wait = |state: &mut State<Done>| state.free.is_empty() && !state.stopped;
        let state = self.changed.wait_while(lock(&self.state), must_wait);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        if state.stopped { None } else { state.free.pop() }
    }

    /// Errors wait their turn too, so that the one reported does not depend on timing.
    fn finish(
        &self,
        number: usize,
        done: Result<Done>,
        buffer: Buffer,
        deliver: impl Fn(Done, &[u8]) -> Result<()>,
    ) {
        let mut state = lock(&self.state);
        state.stopped |= done.is_err();
        state.waiting.insert(number, (done, buffer));
        // `next` moves on only after a delivery, so only one thread at a time finds its result.
        loop {
            let next = state.next;
            let Some((done, buffer)) = state.waiting.remove(&next) else { return };
            drop(state);
            let result = done.and_then(|done| deliver(done, &buffer));
            state = lock(&self.state);
            if let Err(error) = result {
                state.error = Some(error);
                state.stopped = true;
                return;
            }
            state.next += 1;
            state.free.push(buffer);
            self.changed.notify_one();
        }
    }
}

/// Wakes the others when a worker ends, whether by the last task, an error or a panic.
struct StopOnDrop<'a, Done>(&'a Queue<Done>);

impl<Done> Drop for StopOnDrop<'_, Done> {
    fn drop(&mut self) {
        lock(&self.0.state).stopped = true;
        self.0.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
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

    #[test]
    fn a_thread_that_helps_out_returns_after_one_task() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let steps = AtomicU32::new(0);
        let step = |(): &mut ()| (steps.fetch_add(1, Relaxed) < 9).then_some(());
        pool.scope(|scope| {
            scope.spawn(|scope| repeat(scope, (), &step));
            rayon::yield_now();
            assert_eq!(steps.load(Relaxed), 1);
        });
        assert_eq!(steps.into_inner(), 10);
    }

    #[test]
    fn work_that_was_queued_earlier_waits_for_one_task_only() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let steps = AtomicU32::new(0);
        let step = |(): &mut ()| (steps.fetch_add(1, Relaxed) < 9).then_some(());
        let ((), steps_before) = pool.scope(|scope| {
            rayon::join(|| scope.spawn(|scope| repeat(scope, (), &step)), || steps.load(Relaxed))
        });
        assert_eq!(steps_before, 1);
    }

    #[test]
    fn reports_the_earliest_error() {
        let (seen, result) = run_on(16, &[700, 701, 702]);
        assert_eq!((seen.len(), result.unwrap_err().message()), (700, "700"));
    }
}
