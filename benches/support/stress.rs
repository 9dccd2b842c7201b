//! Programs that are large in one direction each.

/// `count` branches in a row, each depending on the last.
pub fn chained_branches(count: usize) -> String {
    let branch = |index: usize| {
        format!("if (s >>> {}) & 1 = 1 {{ s := 3 * s + y }} else {{ s := s ^ {} }}\n", index % 7, index + 1)
    };
    format!("input s, y;\noutput s;\n{}", (0..count).map(branch).collect::<String>())
}

pub fn nested_loops(depth: usize) -> String {
    let open: String = (0..depth).map(|level| format!("i{level} := 0; while i{level} < n {{\n")).collect();
    let close: String =
        (0..depth).rev().map(|level| format!("s := s + i{level}; i{level} := i{level} + 1 }}\n")).collect();
    format!("input n;\noutput s;\n{open}s := s + 1;\n{close}")
}

/// `count` loops in a row. In `step`, `#` stands for a number that differs from loop to loop, and `s$` and `i$` for
/// the loop's state and counter, which the loops may share.
pub fn loops_in_sequence(count: usize, step: &str, shares_variables: bool) -> String {
    let each = |index: usize| {
        let text = format!("i$ := 0; while i$ < n {{ {step}; i$ := i$ + 1 }} s$ := s$ ^ a\n");
        let text = text.replace('#', &(2 * index + 3).to_string());
        text.replace('$', &if shares_variables { "0".into() } else { index.to_string() })
    };
    let results = (0..if shares_variables { 1 } else { count }).map(|index| format!("r := r + s{index}\n"));
    format!("input n, a;\noutput r;\n{}", (0..count).map(each).chain(results).collect::<String>())
}

/// A loop in which each variable feeds the next.
pub fn many_variables(count: usize) -> String {
    let updates: String = (1..count)
        .map(|index| format!("v{index} := v{index} + {} * v{};\n", index % 5 + 1, index - 1))
        .collect();
    format!("input n;\noutput v0;\nwhile n > 0 {{\n{updates}v0 := v0 + v{} + 1; n := n - 1\n}}\n", count - 1)
}
