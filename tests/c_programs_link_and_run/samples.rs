//! Every sample of code in the manual is cut from a file that CI compiles: whole lines, in a row, with only their
//! common indent changed. Pages and files are found by scanning, so a new one is covered.

use std::fs;
use std::path::Path;

/// The tags of a language's fences, and how the names of its files end.
const LANGUAGES: [(&[&str], &[&str]); 5] = [
    (&["c"], &[".c", ".h"]),
    (&["cpp", "c++"], &[".cpp", ".hpp", ".h"]),
    (&["csharp", "cs", "c#"], &[".cs"]),
    (&["cmake"], &["CMakeLists.txt", ".cmake"]),
    (&["rust", "rs"], &[".rs"]),
];

/// Any other tag is refused, so that no sample escapes by a missing or misspelt one.
const NOT_COMPILED: [&str; 9] = ["sh", "bash", "console", "powershell", "text", "ini", "json", "toml", "xml"];

struct File {
    /// From the repository's root.
    path: String,
    text: String,
}

pub struct Block<'a> {
    line: usize,
    tag: String,
    pub lines: Vec<&'a str>,
}

fn scan(path: &str, files: &mut Vec<File>) {
    let absolute = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if let Ok(children) = fs::read_dir(&absolute) {
        for name in children.map(|child| child.unwrap().file_name()).filter(|name| name != "target") {
            scan(&format!("{path}/{}", name.display()), files);
        }
    } else if let Ok(text) = fs::read_to_string(&absolute) {
        files.push(File { path: path.into(), text });
    }
}

pub fn blocks<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<Block<'a>> {
    let fence = |line: &'a str| ["```", "~~~"].iter().find_map(|fence| line.trim().strip_prefix(fence));
    let (mut lines, mut blocks) = (lines.zip(1..), Vec::new());
    while let Some((tag, line)) = lines.find_map(|(text, line)| Some((fence(text)?.trim().to_lowercase(), line))) {
        let body = lines.by_ref().map(|(text, _)| text).take_while(|text| fence(text).is_none());
        blocks.push(Block { line, tag, lines: body.collect() });
    }
    blocks
}

fn without_indent<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    let indents = lines.iter().filter(|line| !line.trim().is_empty()).map(|line| line.len() - line.trim_start().len());
    let indent = indents.min().unwrap_or(0);
    lines.iter().map(|line| line.get(indent..).unwrap_or("")).collect()
}

/// Whether the file has these lines, in its code or in a doctest.
fn has_lines(file: &File, sample: &[&str]) -> bool {
    let comments = file.text.lines().filter_map(|line| ["//!", "///"].iter().find_map(|c| line.trim().strip_prefix(c)));
    let is_doctest = |block: &Block| file.path.ends_with(".rs") && ["", "rust", "no_run"].contains(&&*block.tag);
    let doctests = blocks(comments).into_iter().filter(is_doctest).map(|block| block.lines);
    let sample = without_indent(sample);
    let has_sample = |lines: Vec<&str>| lines.windows(sample.len()).any(|window| without_indent(window) == sample);
    !sample.is_empty() && doctests.chain([file.text.lines().collect()]).any(has_sample)
}

/// The words of CI's scripts and of the tests that run a compiler, less their comments.
fn build_words(files: &[File]) -> Vec<&str> {
    let builds = |file: &&File| {
        let is_test = file.path.starts_with("tests/c_programs_link_and_run/") && file.path != file!();
        is_test || file.path.starts_with(".ci/") || file.path.starts_with("tests/") && file.path.ends_with(".sh")
    };
    let lines = files.iter().filter(builds).flat_map(|file| file.text.lines());
    let code = lines.filter(|line| !["#", "//"].iter().any(|comment| line.trim_start().starts_with(comment)));
    let words = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && !"/._-*~".contains(c)));
    words.collect()
}

/// Cargo compiles the Rust. Any other file must be named by a build: by its path, a pattern or a folder below the top.
fn is_compiled(path: &str, build_words: &[&str]) -> bool {
    let (stem, extension) = path.rsplit_once('.').unwrap_or((path, ""));
    let folders = path.match_indices('/').map(|(end, _)| &path[..end]);
    let mut names: Vec<String> = folders.clone().skip(1).map(String::from).collect();
    names.extend(folders.map(|folder| format!("{folder}/*.{extension}")));
    names.push(path.into());
    let is_named = |word: &&str| {
        let word = word.trim_end_matches("/*").trim_end_matches(['/', '.']);
        names.iter().any(|name| word.strip_suffix(name).is_some_and(|rest| rest.is_empty() || rest.ends_with('/')))
    };
    let is_run_by_guide = extension == "c" && stem.strip_prefix("examples/").is_some_and(|s| build_words.contains(&s));
    extension == "rs" || is_run_by_guide || build_words.iter().any(is_named)
}

/// How many samples of code the pages have, and what is wrong with them.
fn check_samples(files: &[File]) -> (usize, Vec<String>) {
    let (build_words, mut count, mut faults) = (build_words(files), 0, Vec::new());
    for page in files.iter().filter(|file| file.path.ends_with(".md")) {
        for Block { line, tag, lines } in blocks(page.text.lines()) {
            let fault = if let Some((_, endings)) = LANGUAGES.iter().find(|(tags, _)| tags.contains(&&*tag)) {
                count += 1;
                let in_language = files.iter().filter(|file| endings.iter().any(|ending| file.path.ends_with(ending)));
                let sources: Vec<_> = in_language.filter(|file| has_lines(file, &lines)).collect();
                match sources.first() {
                    _ if sources.iter().any(|file| is_compiled(&file.path, &build_words)) => continue,
                    Some(file) => format!("no build names {}", file.path),
                    None => "no file has these lines".into(),
                }
            } else if NOT_COMPILED.contains(&&*tag) {
                continue;
            } else {
                format!("unknown language '{tag}'")
            };
            faults.push(format!("{}:{line}: {fault}", page.path));
        }
    }
    (count, faults)
}

#[test]
fn every_sample_is_cut_from_a_compiled_file() {
    let mut files = Vec::new();
    for path in [".ci", "README.md", "bindings", "docs", "examples", "src", "tests", "tools"] {
        scan(path, &mut files);
    }
    let (count, faults) = check_samples(&files);
    assert!(faults.is_empty(), "{faults:#?}");
    assert!(count >= 10, "only {count} samples were found");
}

#[test]
fn a_sample_that_has_drifted_or_is_not_compiled_is_found() {
    let faults_of = |page: &str| {
        let files = [
            ("docs/new.md", page),
            (".ci/build", "# examples/idle.c\ncc examples/built.c\n"),
            ("examples/built.c", "{\n    if (a)\n        b();\n    c();\n}\n"),
            ("examples/idle.c", "d();\n"),
            ("src/lib.rs", "//! ```\n//! e();\n//! ```\n//! ```ignore\n//! f();\n//! ```\n"),
        ];
        check_samples(&files.map(|(path, text)| File { path: path.into(), text: text.into() })).1
    };
    assert_eq!(faults_of("```c\nif (a)\n    b();\n```\n```sh\nls\n```\n  ```Rust\n  e();\n  ```\n"), [""; 0]);
    for (tag, code, fault) in [
        ("c", "if (a)\nb();", "no file has these lines"),
        ("c", "if (a)\nc();", "no file has these lines"),
        ("c", "c()", "no file has these lines"),
        ("csharp", "c();", "no file has these lines"),
        ("rust", "f();", "no file has these lines"),
        ("c", "d();", "no build names examples/idle.c"),
        ("", "c();", "unknown language ''"),
    ] {
        assert_eq!(faults_of(&format!("Title\n```{tag}\n{code}\n```\n")), [format!("docs/new.md:2: {fault}")]);
    }
}
