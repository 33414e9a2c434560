use natpar_core::internal::impl_pool;

use super::Lock;

pub struct Stack<T>(Lock<Vec<T>>);

impl<T> Stack<T> {
    pub fn new() -> Self {
        Self(Lock::new(Vec::new()))
    }

    pub fn push(&self, item: T) {
        self.0.with(|items| items.push(item));
    }

    pub fn pop(&self) -> Option<T> {
        self.0.with(Vec::pop)
    }
}

pub struct IntoIter<T>(Stack<T>);

impl_pool! { impl<T> Stack<T> where []: Standard, IntoIterator(IntoIter) }
