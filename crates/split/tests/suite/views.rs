//! What an owned view and a narrowed `Ref` keep alive, and where they may go.

use natpar_split::reclaim;
use natpar_testkit::{Datum, Hashing, Item, cases};

type Map = natpar_split::SplitMap<u64, Item, Hashing>;

#[cfg(not(loom))]
mod threads {
    use std::thread;

    use natpar_split::{Compute, Operation, Ref};

    use super::*;

    fn elsewhere<R: Send>(work: impl FnOnce() -> R + Send) -> R {
        thread::scope(|scope| scope.spawn(work).join().unwrap())
    }

    /// The view is made, used and dropped on threads that each exit before the next begins.
    fn results_live_as_long_as_an_owned_view() {
        let map = Map::from_iter((0..5).map(|key| (key, Item::new(key))));
        let view = elsewhere(|| map.pin_owned());
        let kept = elsewhere(|| {
            let Compute::Aborted(Some((_, shown))) = view.compute(2, Operation::Abort) else {
                panic!("key 2 is present")
            };
            [
                view.get(&0).unwrap(),
                view.remove_entry(&1).unwrap().1,
                shown,
                view.get_batch([&3]).next().unwrap().unwrap(),
                view.insert(4, Item::new(9)).unwrap(),
                view.try_insert_with(5, || Item::new(5)).unwrap(),
            ]
        });
        let mut walk = view.values();
        let first = elsewhere(|| walk.next().unwrap());
        map.clear();
        (0..1_000).for_each(|turn| drop(map.insert(0, Item::new(10 + turn))));
        reclaim();
        assert_eq!(kept.map(Item::number), [0, 1, 2, 3, 4, 5]);
        assert!(first.number() < 10 && elsewhere(|| walk.all(|value| value.number() < 1_010)));
        elsewhere(|| drop(view));
        reclaim();
        assert_eq!(Item::live(), 1);
    }

    fn a_narrowed_handle_keeps_its_entry() {
        let map = natpar_split::SplitMap::from([(7, vec![Item::new(1), Item::new(2)])]);
        let whole = Ref::try_map(map.get(&7).unwrap(), |items| items.get(2)).unwrap_err();
        let tail: Ref<'_, _, [Item]> = Ref::map(whole, |items| &items[1..]);
        let last = Ref::try_map(tail, <[Item]>::last).unwrap();
        map.clear();
        reclaim();
        assert_eq!((*last.key(), last.number(), Item::live()), (7, 2, 2));
        drop(last);
        reclaim();
        assert_eq!(Item::live(), 0);
    }

    cases!(SplitMap: conformance[results_live_as_long_as_an_owned_view, a_narrowed_handle_keeps_its_entry]);
}

#[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
mod compiler {
    use natpar_split::{map, set};
    use natpar_testkit::compile::{
        Auto, Both, Neither, Otherwise, SendOnly, SyncOnly, assert_rejected,
    };

    use super::cases;

    /// Asserts that a type is `Send` and `Sync` if `X` is both, and otherwise neither.
    macro_rules! assert_follows_x {
        ($type:ty) => {{
            type With<X> = $type;
            let traits = [
                (Auto::<With<Both>>::SEND, Auto::<With<Both>>::SYNC),
                (Auto::<With<Neither>>::SEND, Auto::<With<Neither>>::SYNC),
                (Auto::<With<SendOnly>>::SEND, Auto::<With<SendOnly>>::SYNC),
            ];
            assert_eq!(traits, [(true, true), (false, false), (false, false)], stringify!($type));
        }};
    }

    fn an_owned_view_moves_only_if_its_map_is_shared() {
        assert_follows_x!(map::OwnedPinned<'static, X, u8>);
        assert_follows_x!(map::OwnedPinned<'static, u8, X>);
        assert_follows_x!(map::OwnedPinned<'static, u8, u8, X>);
        assert_follows_x!(map::PinnedIter<'static, X, u8, Both>);
        assert_follows_x!(map::PinnedIter<'static, u8, X, Both>);
        assert_follows_x!(map::PinnedIter<'static, u8, u8, X>);
        assert_follows_x!(set::OwnedPinned<'static, X>);
        assert_follows_x!(set::PinnedIter<'static, X, Both>);
        let stay = [
            Auto::<map::OwnedPinned<'static, u8, SyncOnly>>::SEND,
            Auto::<map::PinnedIter<'static, u8, SyncOnly, Both>>::SEND,
            Auto::<map::Pinned<'static, u8, u8>>::SYNC,
            Auto::<set::Pinned<'static, u8>>::SEND,
            Auto::<set::Pinned<'static, u8>>::SYNC,
        ];
        assert_eq!(stay, [false; 5]);
        let cells = "it: natpar_split::SplitMap<u8, std::cell::Cell<u8>>";
        let send = "fn send(_: impl Send) {} send(it.pin_owned());";
        assert_rejected("E0277", &format!("fn misuse({cells}) {{ {send} }}"));
    }

    const MAP: &str = "natpar_split::SplitMap<u8, String>";
    const SET: &str = "natpar_split::SplitSet<u8>";

    fn assert_rejected_use(of: &str, code: &str, body: &str) {
        assert_rejected(code, &format!("fn misuse(it: {of}) {{ {body} }}"));
    }

    fn nothing_outlives_an_owned_view() {
        for (of, call) in [
            (MAP, "get_key_value(&0)"),
            (MAP, "remove_entry(&0)"),
            (MAP, "try_insert_with(0, String::new)"),
            (MAP, "compute(0, natpar_split::Operation::Abort)"),
            (MAP, "iter()"),
            (SET, "get(&0)"),
            (SET, "iter()"),
        ] {
            let body = format!(
                "let view = it.pin_owned(); let kept = view.{call}; drop(view); drop(kept);"
            );
            assert_rejected_use(of, "E0505", &body);
        }
        for of in [MAP, SET] {
            assert_rejected_use(of, "E0505", "let view = it.pin_owned(); drop(it); drop(view);");
        }
    }

    fn nothing_outlives_a_handle_or_a_closure() {
        let part = "let part = natpar_split::Ref::map(it.get(&0).unwrap(), String::as_str);";
        for dropped in ["part", "it"] {
            let body = format!("{part} let text: &str = &part; drop({dropped}); text.len();");
            assert_rejected_use(MAP, "E0505", &body);
        }
        let leak = "|lent| { kept = lent; natpar_split::Operation::Abort(()) }";
        assert_rejected_use(MAP, "E0521", &format!("let mut kept = None; it.compute(0, {leak});"));
    }

    cases!(SplitMap: compile[
        an_owned_view_moves_only_if_its_map_is_shared, nothing_outlives_an_owned_view,
        nothing_outlives_a_handle_or_a_closure,
    ]);
}

#[cfg(loom)]
mod models {
    use std::sync::Arc;

    use super::*;

    /// loom reports a read of the item that is not ordered before its drop.
    fn an_owned_view_protects_what_its_calls_found() {
        natpar_testkit::model(|| {
            let map = Arc::new(Map::from_iter([(0, Item::new(1))]));
            let shared = map.clone();
            let remover = loom::thread::spawn(move || {
                assert!(shared.remove(&0).is_some());
                reclaim();
            });
            let view = map.pin_owned();
            let found = [view.get(&0), view.values().next()];
            assert!(found.into_iter().flatten().all(|value| value.number() == 1));
            drop(view);
            remover.join().unwrap();
        });
    }

    cases!(SplitMap: loom[an_owned_view_protects_what_its_calls_found]);
}
