//! Times the checker on long queue and stack histories, valid and not.
//!
//! ```sh
//! cargo run --release -p natpar-lincheck --example long_histories -- queue 1000000
//! ```

mod shapes;

use std::process::ExitCode;
use std::time::Instant;

use natpar_lincheck::models::{QueueModel, QueueOp, StackModel};
use natpar_lincheck::{Model, check, shrink};

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let calls = arguments.get(1).map_or(Ok(1000), |calls| calls.parse());
    match (arguments.first().map_or("queue", String::as_str), calls) {
        ("queue", Ok(calls)) => report(&QueueModel::new(), false, calls),
        ("stack", Ok(calls)) => report(&StackModel::new(), true, calls),
        _ => {
            eprintln!("usage: long_histories [queue|stack] [number of calls]");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn report(model: &impl Model<Op = QueueOp<u64>>, is_stack: bool, calls: u64) {
    for shape in shapes::SHAPES {
        let history = shape.history(is_stack, calls, 1);
        let started = Instant::now();
        let verdict = check(model, &history);
        println!("{}: {verdict}, in {:.2?}", shape.name, started.elapsed());

        for (name, fault) in shapes::faults(is_stack) {
            let history = shapes::with_fault(&history, &fault);
            let started = Instant::now();
            let outcome = match shrink(model, &history) {
                Ok(small) => format!("refuted and shrunk to {} calls", small.calls().len()),
                Err(verdict) => verdict.to_string(),
            };
            println!("    {name}: {outcome}, in {:.2?}", started.elapsed());
        }
    }
}
