//! A breadth-first search on all cores: the fewest moves that solve a sliding-tile puzzle.
//!
//! ```text
//! cargo run --release --example graph_search -- 867254301
//! ```
//!
//! The argument is the 3 × 3 board, row by row, with 0 for the gap. Threads share the boards of one
//! level through a queue, and a visited set gives each new board to the one thread that inserts it.

use std::num::NonZero;
use std::process::ExitCode;
use std::{env, thread};

use natpar::{InlineCuckooSet, SegmentQueue};

/// Plain data, so the visited set keeps it in its table and allocates nothing for it.
type Board = [u8; 9];

const SOLVED: Board = [1, 2, 3, 4, 5, 6, 7, 8, 0];

#[derive(Debug, PartialEq)]
enum Outcome {
    Solved { moves: usize },
    Unsolvable { reachable: usize },
}

fn search(start: Board, threads: usize) -> Outcome {
    let visited = InlineCuckooSet::from([start]);
    let mut level = SegmentQueue::from([start]);
    let mut moves = 0;
    while !visited.contains(&SOLVED) {
        if level.is_empty() {
            return Outcome::Unsolvable { reachable: visited.len() };
        }
        let next_level = SegmentQueue::new();
        thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| {
                    while let Some(board) = level.pop() {
                        (&next_level).extend(neighbours(board).filter(|&new| visited.insert(new)));
                    }
                });
            }
        });
        level = next_level;
        moves += 1;
    }
    Outcome::Solved { moves }
}

/// The boards that are one slide away.
fn neighbours(board: Board) -> impl Iterator<Item = Board> {
    let gap = board.iter().position(|&tile| tile == 0).expect("every board has a gap");
    let touches_gap =
        move |&at: &usize| (at / 3).abs_diff(gap / 3) + (at % 3).abs_diff(gap % 3) == 1;
    (0..9).filter(touches_gap).map(move |at| {
        let mut slid = board;
        slid.swap(at, gap);
        slid
    })
}

fn parse(text: &str) -> Option<Board> {
    let board = Board::try_from(text.as_bytes()).ok()?.map(|digit| digit.wrapping_sub(b'0'));
    (0..9).all(|tile| board.contains(&tile)).then_some(board)
}

fn main() -> ExitCode {
    let text = env::args_os().nth(1).unwrap_or_else(|| "867254301".into());
    let Some(board) = text.to_str().and_then(parse) else {
        eprintln!("graph_search: {text:?} is not a board; give each of the digits 0 to 8 once");
        return ExitCode::FAILURE;
    };
    match search(board, thread::available_parallelism().map_or(1, NonZero::get)) {
        Outcome::Solved { moves } => println!("solved in {moves} moves"),
        Outcome::Unsolvable { reachable } => {
            println!("none of {reachable} reachable boards is solved")
        }
    }
    ExitCode::SUCCESS
}

#[cfg(test)]
mod tests {
    use super::{Outcome, parse, search};

    fn solve(board: &str) -> Outcome {
        search(parse(board).unwrap(), 4)
    }

    #[test]
    fn finds_the_shortest_solution() {
        assert_eq!(solve("123456780"), Outcome::Solved { moves: 0 });
        assert_eq!(solve("123405786"), Outcome::Solved { moves: 2 });
        // No board is further from the goal.
        assert_eq!(solve("867254301"), Outcome::Solved { moves: 31 });
    }

    #[test]
    fn two_swapped_tiles_reach_exactly_half_of_all_boards() {
        assert_eq!(solve("213456780"), Outcome::Unsolvable { reachable: 362_880 / 2 });
    }

    #[test]
    fn a_board_has_each_tile_once() {
        for text in ["", "12345678", "1234567800", "113456780", "123456789", "1234567é"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
