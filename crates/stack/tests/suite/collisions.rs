//! Calls that are made to lose the race for the top.

use std::cell::Cell;

use natpar_primitives::internal::hooks::{Step, StepKind, with_hook};
use natpar_testkit::heap::Meter;
use natpar_testkit::{Datum, Item, assert_all_dropped, cases, interrupt, steps_of};

type Stack = natpar_stack::EliminationStack<Item>;

/// The item at the bottom, and the one that each rival pushes to move the top.
const FILLER: u64 = 0;

#[derive(Clone, Copy)]
enum Call {
    Push(u64),
    Pop,
}

impl Call {
    fn on(self, stack: &Stack) -> Option<u64> {
        match self {
            Self::Push(number) => stack.push(Item::new(number)),
            Self::Pop => return stack.pop().map(|item| item.number()),
        }
        None
    }
}

/// What a call returned, and how often it tried to move the top.
#[derive(Debug)]
struct Outcome {
    popped: Option<u64>,
    attempts: usize,
}

/// Makes the first attempt of `call` fail, and runs `afterwards` before each of its later steps.
fn collide(stack: &Stack, call: Call, mut afterwards: impl FnMut()) -> Outcome {
    let top = steps_of(|| _ = stack.is_empty())[0].address;
    let mut attempts = 0;
    let hook = |step: Step| {
        let is_attempt = step.kind == StepKind::Rmw && step.address == top;
        if attempts > 0 {
            afterwards();
        } else if is_attempt {
            stack.push(Item::new(FILLER));
        }
        attempts += usize::from(is_attempt);
    };
    let popped = with_hook(hook, || call.on(stack));
    Outcome { popped, attempts }
}

/// Runs all of a colliding `second` before each step, in turn, that follows the collision of
/// `first`. Checks that no item is lost, and returns the runs in which they exchanged.
fn exchanges(first: Call, second: Call) -> Vec<[Outcome; 2]> {
    let mut exchanges = Vec::new();
    for skip in 0.. {
        let stack = Stack::from([Item::new(FILLER)]);
        let (mut steps, mut theirs) = (0.., None);
        let ours = collide(&stack, first, || {
            if steps.next() == Some(skip) {
                theirs = Some(collide(&stack, second, || {}));
            }
        });
        let Some(theirs) = theirs else { break };

        let mut found = Vec::from_iter(stack.into_iter().map(|item| item.number()));
        found.extend(ours.popped.into_iter().chain(theirs.popped));
        found.sort_unstable();
        let mut pushed = vec![FILLER; 3];
        for call in [first, second] {
            pushed.extend(if let Call::Push(number) = call { Some(number) } else { None });
        }
        assert_eq!(found, pushed);

        // A call whose only attempt failed has finished without the top.
        assert_eq!(ours.attempts == 1, theirs.attempts == 1, "{ours:?} and {theirs:?}");
        if ours.attempts == 1 {
            exchanges.push([ours, theirs]);
        }
    }
    assert_all_dropped("after collisions");
    exchanges
}

/// A waiter can be met at two steps: as it looks for an answer, and just before it withdraws.
fn a_pop_meets_a_waiting_push() {
    let met = exchanges(Call::Push(1), Call::Pop);
    assert_eq!(Vec::from_iter(met.iter().map(|[_, pop]| pop.popped)), [Some(1); 2]);
}

fn a_push_meets_a_waiting_pop() {
    let met = exchanges(Call::Pop, Call::Push(1));
    assert_eq!(Vec::from_iter(met.iter().map(|[pop, _]| pop.popped)), [Some(1); 2]);
}

fn calls_of_one_kind_never_exchange() {
    assert!(exchanges(Call::Push(1), Call::Push(2)).is_empty());
    assert!(exchanges(Call::Pop, Call::Pop).is_empty());
}

/// Until the waiter collects its answer the exchanger is closed, so a second pop cannot take the
/// same item, and has to finish at the top.
fn a_waiting_push_serves_one_pop() {
    let (stack, served) = (Stack::from([Item::new(FILLER)]), Cell::new(0));
    let push = collide(&stack, Call::Push(1), || {
        let pop = collide(&stack, Call::Pop, || {});
        assert_eq!(pop.popped, Some(if pop.attempts == 1 { 1 } else { FILLER }));
        served.set(served.get() + usize::from(pop.attempts == 1));
    });
    assert_eq!((push.attempts, served.get()), (1, 1));
}

fn without_a_collision_it_takes_the_steps_of_the_plain_stack() {
    let (plain, stack) = (natpar_stack::LockFreeStack::new(), Stack::new());
    let kinds = |steps: Vec<Step>| Vec::from_iter(steps.iter().map(|step| step.kind));
    assert_eq!(
        kinds(steps_of(|| _ = (stack.push(Item::new(1)), stack.pop(), stack.pop()))),
        kinds(steps_of(|| _ = (plain.push(Item::new(1)), plain.pop(), plain.pop()))),
    );
}

cases!(EliminationStack:
    linearizability[
        a_pop_meets_a_waiting_push, a_push_meets_a_waiting_pop, calls_of_one_kind_never_exchange,
        a_waiting_push_serves_one_pop,
    ],
    progress[without_a_collision_it_takes_the_steps_of_the_plain_stack],
);

fn is_the_exchange(step: Step) -> bool {
    step.kind == StepKind::Rmw
}

/// If the node were freed at once, its address could come back as a new top and fool the exchange.
fn a_popped_node_outlives_rival_pops() {
    const NODE: usize = 64 << 10;
    let meter = Meter::start();
    let nodes_alive = || {
        natpar_reclaim::reclaim();
        meter.live() / NODE
    };
    let stack = natpar_stack::LockFreeStack::from([[7_u8; NODE]]);
    let rival = || (stack.pop().is_some(), nodes_alive());
    assert_eq!(
        interrupt(|| stack.pop().is_some(), is_the_exchange, rival),
        (false, Some((true, 1)))
    );
    assert_eq!(nodes_alive(), 0);
}

/// A push holds no guard, so the top that it read may be freed, and its address used again.
fn a_push_outlives_the_top_that_it_read() {
    for count in 0..4 {
        let stack = natpar_stack::LockFreeStack::from([1, 2].map(Item::new));
        let replacements = || (10..10 + count).map(Item::new);
        let replace_all = || {
            while stack.pop().is_some() {}
            natpar_reclaim::reclaim();
            replacements().for_each(|item| stack.push(item));
        };
        interrupt(|| stack.push(Item::new(3)), is_the_exchange, replace_all).1.unwrap();
        assert_eq!(stack.pop(), Some(Item::new(3)));
        assert!(stack.into_iter().eq(replacements().rev()));
    }
}

cases!(LockFreeStack:
    linearizability[a_popped_node_outlives_rival_pops, a_push_outlives_the_top_that_it_read],
);
