//! Checks a structure of your own against a model of your own.
//!
//! The structure is a bank account in two versions. One tests the balance and withdraws in a single
//! atomic step; the other takes two, so that racing threads can spend the same money.
//!
//! ```text
//! cargo run -p natpar-lincheck --example check_your_own [PICTURE.svg]
//! ```

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::{env, error::Error, fs, thread};

use natpar_lincheck::{Failure, Model, Runner, Summary};

#[derive(Default)]
struct Account {
    balance: AtomicU32,
}

impl Account {
    fn deposit(&self, amount: u32) {
        self.balance.fetch_add(amount, SeqCst);
    }

    fn withdraw(&self, amount: u32) -> bool {
        self.balance.fetch_update(SeqCst, SeqCst, |balance| balance.checked_sub(amount)).is_ok()
    }

    fn withdraw_in_two_steps(&self, amount: u32) -> bool {
        let enough = self.balance.load(SeqCst) >= amount;
        // Widens the window, so that the race shows even on one core.
        thread::yield_now();
        if enough {
            self.balance.fetch_sub(amount, SeqCst);
        }
        enough
    }
}

/// A call together with its result.
#[derive(Clone, Debug)]
enum Op {
    Deposit(u32),
    Withdraw { amount: u32, paid: bool },
}

/// What an account does when one thread uses it alone.
struct AccountModel;

impl Model for AccountModel {
    type State = u32;
    type Op = Op;

    fn init(&self) -> u32 {
        0
    }

    fn step(&self, &balance: &u32, op: &Op) -> Option<u32> {
        match *op {
            Op::Deposit(amount) => Some(balance + amount),
            Op::Withdraw { amount, paid: true } => balance.checked_sub(amount),
            Op::Withdraw { amount, paid: false } => (balance < amount).then_some(balance),
        }
    }
}

fn race(withdraw: fn(&Account, u32) -> bool, scenarios: usize) -> Result<Summary, Failure<Op>> {
    Runner::new().threads(3).calls(4).scenarios(scenarios).run(
        &AccountModel,
        |_seed| Account::default(),
        |account, turn| {
            let amount = 10 * (1 + turn.below(3) as u32);
            if turn.below(2) == 0 {
                account.deposit(amount);
                Op::Deposit(amount)
            } else {
                Op::Withdraw { amount, paid: withdraw(account, amount) }
            }
        },
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    let summary = race(Account::withdraw, 200)?;
    println!("One atomic step: {} scenarios are linearizable.\n", summary.scenarios);

    let failure = race(Account::withdraw_in_two_steps, 100_000).err().ok_or("the race hid")?;
    println!("Two steps:\n{failure}");
    if let Some(path) = env::args_os().nth(1) {
        fs::write(path, failure.to_svg())?;
    }
    Ok(())
}

#[test]
fn only_the_two_step_withdrawal_fails() {
    assert_eq!(race(Account::withdraw, 200).unwrap().scenarios, 200);
    let failure = race(Account::withdraw_in_two_steps, 100_000).unwrap_err();
    assert!(matches!(failure.cause, natpar_lincheck::Cause::Violation(_)), "{failure}");
}
