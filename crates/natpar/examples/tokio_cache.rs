//! A cache shared by tokio tasks. Tasks that miss the same key together share one fetch, a failed
//! fetch is not remembered, and entries expire.
//!
//! ```text
//! cargo run --release --example tokio_cache
//! ```
//!
//! The map is never locked across an `.await`: a task clones the key's slot out, and waits on that.
//! Keeping the map's `Ref` instead would not compile, since a spawned task must be `Send`.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use natpar::CuckooMap;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::OnceCell;
use tokio::task::JoinSet;

/// A value and when it was fetched, once some task has fetched it.
type Slot<V> = Arc<OnceCell<(V, Instant)>>;

struct Cache<K, V>(CuckooMap<K, Slot<V>>);

impl<K: Hash + Eq + Send + 'static, V: Clone + Send + Sync + 'static> Cache<K, V> {
    fn new() -> Self {
        Self(CuckooMap::new())
    }

    /// Returns the value for `key`. It awaits `fetch` only if no other task has got the value first.
    async fn get<E>(&self, key: K, fetch: impl Future<Output = Result<V, E>>) -> Result<V, E> {
        let slot = Arc::clone(&self.0.get_or_insert_with(key, Slot::default));
        let filled = slot.get_or_try_init(async || Ok((fetch.await?, Instant::now()))).await?;
        Ok(filled.0.clone())
    }

    /// Forgets the values that are older than `age`, and the empty slots that no task is filling.
    fn expire(&self, age: Duration) {
        self.0.retain(|_, slot| match slot.get() {
            Some((_, fetched)) => fetched.elapsed() < age,
            None => Arc::strong_count(slot) > 1,
        });
    }
}

/// Stands in for a slow service.
#[derive(Default)]
struct Directory {
    requests: AtomicUsize,
}

impl Directory {
    async fn name_of(&self, user: u32) -> Result<String, String> {
        self.requests.fetch_add(1, Relaxed);
        tokio::time::sleep(Duration::from_millis(5)).await;
        if user == 0 { Err("there is no user 0".into()) } else { Ok(format!("user-{user}")) }
    }
}

/// Looks up users 1 to 10 from a thousand tasks, and returns the distinct answers.
async fn serve(cache: &Arc<Cache<u32, String>>, directory: &Arc<Directory>) -> BTreeSet<String> {
    let mut tasks = JoinSet::new();
    for user in (1..=10).cycle().take(1000) {
        let (cache, directory) = (Arc::clone(cache), Arc::clone(directory));
        tasks.spawn(async move { cache.get(user, directory.name_of(user)).await });
    }
    tasks.join_all().await.into_iter().flatten().collect()
}

fn runtime() -> Runtime {
    Builder::new_multi_thread().enable_time().build().expect("the runtime's threads start")
}

fn main() {
    let (runtime, cache, directory) = (runtime(), Arc::new(Cache::new()), Arc::default());
    let round = |label: &str| {
        let names = runtime.block_on(serve(&cache, &directory)).len();
        let fetches = directory.requests.swap(0, Relaxed);
        println!("{label}: 1000 look-ups of {names} users made {fetches} fetches");
    };
    round("cold");
    round("warm");
    cache.expire(Duration::ZERO);
    round("expired");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_key_is_fetched_once_until_it_expires() {
        let (runtime, cache, directory) = (runtime(), Arc::new(Cache::new()), Arc::default());
        let fetches_in_a_round = || {
            let names = runtime.block_on(serve(&cache, &directory));
            assert_eq!(names, (1..=10).map(|user| format!("user-{user}")).collect());
            directory.requests.swap(0, Relaxed)
        };
        assert_eq!(fetches_in_a_round(), 10);
        cache.expire(Duration::MAX);
        assert_eq!(fetches_in_a_round(), 0);
        cache.expire(Duration::ZERO);
        assert_eq!(fetches_in_a_round(), 10);
    }

    #[test]
    fn a_failure_is_not_remembered() {
        let (runtime, cache, directory) = (runtime(), Cache::new(), Directory::default());
        for attempt in 1..=2 {
            assert!(runtime.block_on(cache.get(0, directory.name_of(0))).is_err());
            assert_eq!(directory.requests.load(Relaxed), attempt);
        }
        cache.expire(Duration::MAX);
        assert!(cache.0.is_empty());
    }
}
