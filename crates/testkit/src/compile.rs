//! What the compiler must refuse.
//!
//! `Send` and `Sync` are read off the type. Variance and lifetimes need a program that fails to
//! compile; it is judged by its error code, so neither new wording nor a typo can pass for it.

use std::cell::Cell;
use std::io::Write;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::rc::Rc;
use std::sync::MutexGuard;
use std::{env, fs};

use crate::{Claim, Kind, Subject};

/// Plain data, and a hasher, that is `Send` or `Sync` only if `M` is.
#[derive(Debug)]
#[repr(transparent)]
pub struct Like<M>(u64, PhantomData<M>);

impl<M> Clone for Like<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Like<M> {}

// SAFETY: a transparent wrapper of an integer has no padding.
unsafe impl<M: 'static> bytemuck::NoUninit for Like<M> {}

/// Both `Send` and `Sync`.
pub type Both = Like<()>;
/// Neither `Send` nor `Sync`.
pub type Neither = Like<Rc<()>>;
/// `Send` but not `Sync`.
pub type SendOnly = Like<Cell<()>>;
/// `Sync` but not `Send`.
pub type SyncOnly = Like<MutexGuard<'static, ()>>;

/// Tells whether `T` is `Send`, `Sync` and so on: an inherent constant hides the one from [`Otherwise`].
#[derive(Debug)]
pub struct Auto<T>(PhantomData<T>);

impl<T: Send> Auto<T> {
    /// Whether `T` is `Send`.
    pub const SEND: bool = true;
}

impl<T: Sync> Auto<T> {
    /// Whether `T` is `Sync`.
    pub const SYNC: bool = true;
}

impl<T: UnwindSafe> Auto<T> {
    /// Whether `T` is `UnwindSafe`.
    pub const UNWIND_SAFE: bool = true;
}

impl<T: RefUnwindSafe> Auto<T> {
    /// Whether `T` is `RefUnwindSafe`.
    pub const REF_UNWIND_SAFE: bool = true;
}

/// The answers of [`Auto`] when its bounds do not hold.
pub trait Otherwise {
    /// `T` is not `Send`.
    const SEND: bool = false;
    /// `T` is not `Sync`.
    const SYNC: bool = false;
    /// `T` is not `UnwindSafe`.
    const UNWIND_SAFE: bool = false;
    /// `T` is not `RefUnwindSafe`.
    const REF_UNWIND_SAFE: bool = false;
}

impl<T> Otherwise for Auto<T> {}

/// `(Send, Sync)` for a collection of [`Both`], [`Neither`], [`SendOnly`] and [`SyncOnly`].
pub type AutoTraits = [(bool, bool); 4];

/// Judges a type's auto traits as its keys, values or items vary.
pub fn judge_contents(subject: &Subject, [both, neither, send_only, sync_only]: AutoTraits) {
    assert_eq!(both, (true, true), "not Send and Sync though its contents are");
    assert_eq!(neither, (false, false), "Send or Sync though it holds an Rc");
    assert_eq!(sync_only, (false, false), "a MutexGuard could move to another thread through it");
    if subject.is_pool() || subject.kind == Kind::mutex {
        assert_eq!(send_only, (true, true), "it never shares an item, so Send must be enough");
    } else if !subject.has(Claim::exclusive) {
        assert!(!send_only.1, "two threads could share a Cell through it");
    }
}

/// Judges a type's auto traits as its hasher varies.
pub fn judge_hasher([_, neither, send_only, sync_only]: AutoTraits) {
    assert_eq!(neither, (false, false), "Send or Sync though its hasher holds an Rc");
    assert!(!send_only.1, "two threads could share a Cell in its hasher");
    assert!(!sync_only.0, "a MutexGuard in its hasher could move to another thread");
}

/// A collection of `&'static str` cannot pass for one of shorter-lived strings.
pub fn invariant(subject: &Subject) {
    let parameters: &[_] = if subject.is_map() { &["X, u8", "u8, X"] } else { &["X"] };
    for parameters in parameters {
        let of = |item| format!("{}<{}>", subject.path, parameters.replace('X', item));
        let (long, short) = (of("&'static str"), of("&'a str"));
        let program = format!(
            "fn put<'a>(_: &{short}, _: &'a str) {{}}
             fn shorten(shared: &{long}) {{ let local = String::new(); put(shared, &local); }}"
        );
        assert_rejected("E0597", &program);
    }
}

/// Compiles `body` with `it`, an instance whose keys, values or items are strings.
fn assert_rejected_use(subject: &Subject, code: &str, body: &str) {
    let parameters = match subject.kind {
        Kind::inline_map => "u64, u64",
        Kind::inline_set => "u64",
        _ if subject.is_map() => "String, String",
        _ => "String",
    };
    assert_rejected(code, &format!("fn misuse(it: {}<{parameters}>) {{ {body} }}", subject.path));
}

/// A reference lent to a closure cannot leave it.
pub fn closure_keeps_no_reference(subject: &Subject) {
    let arguments = if subject.is_map() { "_, lent" } else { "lent" };
    let body = format!("let mut kept = None; it.for_each(|{arguments}| kept = Some(lent));");
    assert_rejected_use(subject, "E0521", &body);
    if subject.kind == Kind::closure_map {
        for method in ["read", "modify"] {
            let body = format!(
                "let mut kept = None; it.{method}(&String::new(), |lent| kept = Some(lent));"
            );
            assert_rejected_use(subject, "E0521", &body);
        }
    }
}

/// `holder` has a guard of its thread, so it must not reach another, even by way of an `.await`.
fn assert_not_send(subject: &Subject, holder: &str) {
    assert_rejected_use(subject, "E0277", &format!("fn send(_: impl Send) {{}} send({holder});"));
}

/// A reference cannot outlive its handle or guard, nor that the collection or lock. A handle
/// cannot leave its thread.
pub fn reference_stays_within_handle(subject: &Subject) {
    let handles: &[_] = match subject.kind {
        Kind::mutex => &["it.lock()"],
        Kind::rw_lock => &["it.read()", "it.write()"],
        _ => &["it.get(&String::new()).unwrap()"],
    };
    for handle in handles {
        for dropped in ["handle", "it"] {
            let body = format!(
                "let handle = {handle}; let text: &String = &handle; drop({dropped}); text.len();"
            );
            assert_rejected_use(subject, "E0505", &body);
        }
    }
    if !subject.is_lock() {
        assert_not_send(subject, handles[0]);
    }
}

/// A reference from a pinned view cannot outlive the view, nor the view leave its thread.
pub fn reference_stays_within_view(subject: &Subject) {
    if matches!(subject.kind, Kind::ref_map | Kind::ordered_map) {
        let body = r#"let view = it.pin(); let text = view.get(""); drop(view); drop(text);"#;
        assert_rejected_use(subject, "E0505", body);
    }
    assert_rejected_use(subject, "E0505", "let view = it.pin(); drop(it); drop(view);");
    assert_not_send(subject, "it.pin()");
}

/// An iterator cannot outlive its collection, nor leave its thread unless it yields copies.
pub fn iterator_stays_within_collection(subject: &Subject) {
    assert_rejected_use(subject, "E0505", "let mut walk = it.iter(); drop(it); walk.next();");
    if !matches!(subject.kind, Kind::inline_map | Kind::inline_set) {
        assert_not_send(subject, "it.iter()");
    }
}

/// Asserts that `program` fails to compile, and only with errors of this `code`.
///
/// The program may name, by full path, any `natpar_*` library that this test was built with.
#[track_caller]
pub fn assert_rejected(code: &str, program: &str) {
    let binary = env::current_exe().expect("the test binary has a path");
    let libraries = binary.parent().expect("the test binary is in a folder");
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc.args(["-", "--edition=2024", "--crate-type=lib", "--error-format=short", "-Awarnings"]);
    rustc.args(["--emit=metadata=-", "-L"]).arg(libraries).current_dir(libraries);
    let words = program.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    for name in words.filter(|word| word.starts_with("natpar_")) {
        rustc.arg("--extern").arg(format!("{name}={}", newest(libraries, name).display()));
    }
    rustc.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = rustc.spawn().expect("rustc can be run");
    let written = child.stdin.take().expect("stdin is piped").write_all(program.as_bytes());
    let output = child.wait_with_output().expect("rustc can be waited for");
    let report = String::from_utf8_lossy(&output.stderr);
    written.unwrap_or_else(|error| panic!("rustc did not read the program: {error}\n{report}"));

    assert!(!output.status.success(), "this must not compile, but does:\n{program}");
    // Errors in the program start with its name; the closing summary does not.
    let errors: Vec<_> = report.lines().filter(|line| line.starts_with("<anon>")).collect();
    let as_expected = !errors.is_empty() && errors.iter().all(|line| line.contains(code));
    assert!(as_expected, "this must fail with {code} alone:\n{program}\n{report}");
}

/// The latest build of a library. Cargo has just brought this test's own up to date.
fn newest(folder: &Path, name: &str) -> PathBuf {
    let prefix = format!("lib{name}-");
    let files = fs::read_dir(folder).expect("the build folder can be read").flatten();
    let builds = files.filter(|file| {
        file.file_name().to_str().is_some_and(|n| n.starts_with(&prefix) && n.ends_with(".rlib"))
    });
    let latest = builds.max_by_key(|file| file.metadata().and_then(|data| data.modified()).ok());
    latest.unwrap_or_else(|| panic!("{name} is not built in {}", folder.display())).path()
}
