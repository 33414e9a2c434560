//! Shifts, splits, merges and pops under the memory model. A node has two to four keys here.

use std::ops::Bound::Included;

use natpar_testkit::Op::{self, Contains, Get, Insert, Put, Remove, Take, Walk};
use natpar_testkit::modelled::explore;
use natpar_testkit::{Answer, Build, Datum, Item, Kind, Object, Scenario, Setup, Subject, cases};

/// Its keys have abbreviations, which the shared cases' do not. Given ascending keys, it is a queue
/// or a stack, by the end that it pops.
struct Numbers {
    map: natpar_ordered::OrderedMap<u64, Item>,
    kind: Kind,
}

impl Object for Numbers {
    fn apply(&self, op: Op) -> Answer {
        let map = self.map.pin();
        match op {
            Get(key) => map.get(&key),
            Contains(key) => {
                return map.lower_bound(Included(&key)).map(|(&at, _)| at).filter(|&at| at == key);
            }
            Insert(key, value) => map.insert(key, Item::new(value)),
            Put(key) => map.insert(key, Item::new(key)),
            Remove(key) => map.remove(&key),
            Take if self.kind == Kind::stack => map.pop_last().map(|(_, value)| value),
            Take => map.pop_first().map(|(_, value)| value),
            _ => unreachable!("no case makes {op:?}"),
        }
        .map(Item::number)
    }

    fn len(&self) -> usize {
        self.map.len()
    }

    fn for_each(&self, visit: &mut dyn FnMut(u64, u64)) {
        self.map.for_each(|&key, value| visit(key, value.number()));
    }
}

const fn subject(kind: Kind, build: fn(Setup) -> Box<dyn Object>) -> Subject {
    Subject { path: "natpar_ordered::OrderedMap", kind, claims: &[], build: Build::Object(build) }
}

fn numbers(kind: Kind) -> Box<dyn Object> {
    Box::new(Numbers { map: Default::default(), kind })
}

static MAP: Subject = subject(Kind::ordered_map, |_| numbers(Kind::ordered_map));
static QUEUE: Subject = subject(Kind::queue, |_| numbers(Kind::queue));
static STACK: Subject = subject(Kind::stack, |_| numbers(Kind::stack));

/// Races two threads on the keys 10, 20 and so on. Five keys make the leaves `10 20` and `30 40 50`.
fn race(subject: &'static Subject, keys: u64, preemptions: usize, threads: [&[Op]; 2]) {
    let add = |nth| if subject.is_pool() { Put(10 * nth) } else { Insert(10 * nth, 10 * nth) };
    let (before, threads) = ((1..=keys).map(add).collect(), threads.map(<[Op]>::to_vec).into());
    explore(subject, preemptions, Scenario { setup: Setup::default(), before, threads });
}

fn a_look_up_meets_a_shift_up() {
    race(&MAP, 3, 2, [&[Insert(15, 1)], &[Get(20)]]);
}

fn a_look_up_meets_a_shift_down() {
    race(&MAP, 3, 2, [&[Remove(10)], &[Get(20)]]);
}

fn a_scan_meets_a_shift() {
    race(&MAP, 3, 1, [&[Insert(15, 1)], &[Walk(10)]]);
}

fn a_look_up_meets_a_split() {
    race(&MAP, 4, 2, [&[Insert(35, 1)], &[Get(35), Get(40)]]);
    race(&MAP, 6, 2, [&[Insert(55, 1)], &[Contains(50)]]);
}

fn a_look_up_meets_a_merge() {
    race(&MAP, 5, 2, [&[Remove(20)], &[Contains(30)]]);
    race(&MAP, 5, 1, [&[Remove(20)], &[Walk(30)]]);
}

/// The eleventh key splits the root branch, and the removal then merges the two halves again.
fn a_look_up_meets_a_change_of_height() {
    race(&MAP, 10, 2, [&[Insert(110, 1)], &[Get(110), Get(10)]]);
    race(&MAP, 11, 2, [&[Remove(20)], &[Get(70), Get(10)]]);
}

fn a_write_meets_a_split() {
    race(&MAP, 4, 2, [&[Insert(35, 1)], &[Insert(15, 2)]]);
    race(&MAP, 4, 2, [&[Insert(35, 1)], &[Remove(40)]]);
}

fn a_write_meets_a_merge() {
    race(&MAP, 5, 2, [&[Remove(20)], &[Insert(45, 1)]]);
}

fn two_writes_rebuild_one_branch() {
    race(&MAP, 5, 2, [&[Insert(15, 1)], &[Insert(30, 2)]]);
    race(&MAP, 5, 2, [&[Remove(20)], &[Remove(30)]]);
}

fn two_pops_take_two_entries() {
    race(&QUEUE, 2, 1, [&[Take], &[Take]]);
    race(&QUEUE, 5, 1, [&[Take], &[Take]]);
}

fn a_pop_meets_an_insert() {
    race(&QUEUE, 0, 2, [&[Put(5)], &[Take]]);
    race(&STACK, 4, 2, [&[Put(45)], &[Take]]);
}

cases!(OrderedMap: loom[
    a_look_up_meets_a_shift_up, a_look_up_meets_a_shift_down, a_scan_meets_a_shift,
    a_look_up_meets_a_split, a_look_up_meets_a_merge,
    a_look_up_meets_a_change_of_height, a_write_meets_a_split, a_write_meets_a_merge,
    two_writes_rebuild_one_branch, two_pops_take_two_entries, a_pop_meets_an_insert,
]);
