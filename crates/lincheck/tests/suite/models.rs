//! What each ready model accepts and refuses.

use std::fmt::Debug;

use natpar_lincheck::Model;
use natpar_lincheck::models::*;

/// Walks through `script`: each step gives an operation that is possible, and then those that were
/// impossible in its place.
#[track_caller]
fn walk<M: Model<Op: Debug>>(model: M, script: &[(M::Op, &[M::Op])]) {
    let mut state = model.init();
    for (possible, impossible) in script {
        for op in *impossible {
            assert!(model.step(&state, op).is_none(), "accepted {op:?} in place of {possible:?}");
        }
        state = model.step(&state, possible).unwrap_or_else(|| panic!("refused {possible:?}"));
    }
}

#[test]
fn set() {
    use SetOp::*;
    walk(
        SetModel::from_iter([2]),
        &[
            (Remove(1, false), &[Remove(1, true), Contains(1, true), Contains(2, false)]),
            (Insert(1, true), &[Insert(1, false)]),
            (Insert(1, false), &[Insert(1, true), Contains(1, false)]),
            (Remove(1, true), &[Remove(1, false)]),
            (Contains(1, false), &[Contains(1, true)]),
        ],
    );
}

#[test]
fn map() {
    use MapOp::*;
    walk(
        MapModel::from_iter([(2, 'z')]),
        &[
            (Get(1, None), &[Get(1, Some('z')), Get(2, None), ContainsKey(1, true)]),
            (TryInsert(1, 'a', true), &[TryInsert(1, 'a', false)]),
            (TryInsert(1, 'b', false), &[TryInsert(1, 'b', true), ContainsKey(1, false)]),
            (Insert(1, 'c', Some('a')), &[Insert(1, 'c', Some('b')), Insert(1, 'c', None)]),
            (Update(1, Some('c'), Some('d')), &[Update(1, Some('a'), None), Update(1, None, None)]),
            (Update(1, Some('d'), None), &[Get(1, Some('c'))]),
            (Update(1, None, Some('e')), &[Remove(1, Some('d'))]),
            (Remove(1, Some('e')), &[Remove(1, None)]),
            (Put(1, 'f'), &[Get(1, Some('e'))]),
            (Get(1, Some('f')), &[]),
            (Delete(1), &[]),
            (ContainsKey(1, false), &[]),
        ],
    );
}

#[test]
fn queue_and_stack() {
    use QueueOp::*;
    walk(
        QueueModel::from_iter([1, 2]),
        &[
            (Push(3), &[Pop(None)]),
            (Pop(Some(1)), &[Pop(Some(2)), Pop(Some(3))]),
            (Discard, &[]),
            (Pop(Some(3)), &[]),
            (Pop(None), &[Pop(Some(3))]),
        ],
    );
    walk(
        StackModel::from_iter([1, 2]),
        &[
            (Push(3), &[Pop(None)]),
            (Pop(Some(3)), &[Pop(Some(1)), Pop(Some(2))]),
            (Discard, &[]),
            (Pop(Some(1)), &[]),
            (Pop(None), &[Pop(Some(1))]),
        ],
    );
}

#[test]
fn bounded_queue() {
    use {BoundedQueueOp::*, Refusal::*};
    walk(
        BoundedQueueModel::new(2),
        &[
            (Pop(Err(WouldBlock)), &[Pop(Err(Closed)), Pop(Ok(1)), IsClosed(true)]),
            (Push(1, Ok(())), &[Push(1, Err(WouldBlock)), Push(1, Err(Unspecified))]),
            (Push(2, Ok(())), &[Pop(Err(Unspecified))]),
            (Push(3, Err(WouldBlock)), &[Push(3, Ok(())), Push(3, Err(Closed))]),
            (Close(Some(true)), &[Close(Some(false))]),
            (Pop(Ok(1)), &[Pop(Ok(2)), Pop(Err(Closed)), Push(3, Err(WouldBlock))]),
            (Push(3, Err(Closed)), &[Push(3, Ok(())), IsClosed(false)]),
            (Close(None), &[Close(Some(true))]),
            (Discard, &[]),
            (Pop(Err(Closed)), &[Pop(Err(WouldBlock)), Pop(Ok(2))]),
            (Pop(Err(Unspecified)), &[]),
        ],
    );
}

#[test]
fn register() {
    use RegisterOp::*;
    walk(
        RegisterModel::new(5),
        &[
            (CompareAndSet(4, 6, false), &[CompareAndSet(4, 6, true), Read(0)]),
            (CompareAndSet(5, 6, true), &[CompareAndSet(5, 6, false)]),
            (Write(7), &[Read(5)]),
            (Read(7), &[Read(6)]),
        ],
    );
}
