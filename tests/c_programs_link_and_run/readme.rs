//! The README's first sample is a whole program, and the block after it is exactly what that program prints.

use crate::program::build_and_run;
use crate::samples::blocks;

#[test]
fn the_readme_shows_a_whole_program_and_its_output() {
    let blocks = blocks(include_str!("../../README.md").lines());
    let [program, output] = [0, 1].map(|index| blocks[index].lines.join("\n") + "\n");
    assert_eq!(program, include_str!("../../examples/neighbours.c"));
    assert_eq!(output, build_and_run("examples/neighbours.c", ".a"));
}
