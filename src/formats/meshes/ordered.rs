//! Parallel work whose results are used in order.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

use crate::error::{Error, Result};

/// Calls `produce` for each of `0..count` on the current rayon pool, and `consume` on the results
/// in order. A thread holds one result at a time, and the error with the lowest index wins.
///
/// Threads wait for their turn, so neither function may use rayon itself.
pub(crate) fn in_order<T>(
    count: usize,
    produce: impl Fn(usize) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    let turn = Mutex::new(Turn { index: 0, outcome: Ok(()), consume });
    let changed = Condvar::new();
    rayon::broadcast(|_| {
        let _wake_the_others = OnPanic(|| {
            let failure = Error::Internal("a thread panicked".into());
            turn.lock().unwrap_or_else(PoisonError::into_inner).outcome = Err(failure);
            changed.notify_all();
        });
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= count {
                return;
            }
            let item = produce(index);
            let is_early = |turn: &mut Turn<_>| turn.index != index && turn.outcome.is_ok();
            let waited = turn.lock().and_then(|turn| changed.wait_while(turn, is_early));
            let Some(mut turn) = waited.ok().filter(|turn| turn.outcome.is_ok()) else { return };
            turn.outcome = item.and_then(&mut turn.consume);
            turn.index += 1;
            changed.notify_all();
        }
    });
    turn.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

/// Whose result is next, and how the earlier ones fared.
struct Turn<F> {
    index: usize,
    outcome: Result<()>,
    consume: F,
}

/// Calls its function if the thread unwinds. Otherwise the others would wait for its turn for ever.
struct OnPanic<F: Fn()>(F);

impl<F: Fn()> Drop for OnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            (self.0)();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_stop_at_the_first_error() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
        let mut seen = Vec::new();
        let produce = |i| if i < 300 { Ok(i) } else { Err(Error::Usage(format!("item {i}"))) };
        let consume = |i| {
            seen.push(i);
            Ok(())
        };
        let outcome = pool.install(|| in_order(1000, produce, consume));
        assert_eq!(outcome.unwrap_err().to_string(), "item 300");
        assert_eq!(seen, (0..300).collect::<Vec<_>>());
    }
}
