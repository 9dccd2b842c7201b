//! `aggc run --rows`, on tables as people save them.

use itertools::Itertools;

use crate::sandbox::{Finished, Sandbox, finish};

const TABLE: &str = "name,a,b\nZoë,7,2\n\"x, \"\"y\"\"\",-9,4\n007,12,5\n";
const RESULT: &str = "name,a,b,q,a_out\nZoë,7,2,3,1\n\"x, \"\"y\"\"\",-9,4,-2,-1\n007,12,5,2,2\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("divide.while", "input a, b; output q, a; q := a / b; a := a % b");
    sandbox
}

fn run(table: impl AsRef<[u8]>, arguments: &str) -> Finished {
    finish(&mut sandbox().command(&format!("aggc run divide.while --rows - {arguments}")), table.as_ref())
}

#[test]
fn every_form_of_a_table_gives_the_same_result() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect_vec();
    let with = |delimiter: &str| TABLE.replace(',', delimiter).replace(&format!("x{delimiter}"), "x,");
    let forms: [Vec<u8>; 13] = [
        TABLE.replace("007,12", "007,  \"12\"").replace("name,", " \"name\",").into(),
        TABLE.into(),
        TABLE.trim_end().into(),
        with(";").into(),
        format!("sep=;\r\n{}", with(";").replace('\n', "\r\n")).into(),
        TABLE.replace('\n', "\r").into(),
        format!("\u{feff}{TABLE}").into(),
        utf16(&format!("\u{feff}{}", with("\t")), u16::to_le_bytes),
        utf16(TABLE, u16::to_be_bytes),
        TABLE.chars().map(|character| character as u8).collect(),
        format!("Divisions, December\n\n{TABLE}").into(),
        format!("a,,\n{}", TABLE.replace('\n', "\n\n , ,\n")).into(),
        TABLE.replace("007,12,5", "\"007\",\"12\",\"5\",,").into(),
    ];
    for form in forms {
        assert_eq!(run(&form, "").ok(), RESULT, "{}", String::from_utf8_lossy(&form));
    }
    assert_eq!(run(TABLE, "--int exact").ok(), RESULT);
    assert_eq!(run(b"\xe6,a,b\n\xff,1,1\n", "--encoding windows-1251").ok(), "ж,a,b,q,a_out\nя,1,1,1,0\n");
}

#[test]
fn cells_pass_through_as_they_were() {
    let table = " B ;note; A\n 2 ;\"two\r\nlines\";12.0\n+0x2;1,50;−1234,000\n";
    let result = " B ;note; A;q;a_out\n 2 ;\"two\r\nlines\";12.0;6;0\n+0x2;1,50;−1234,000;-617;0\n";
    assert_eq!(run(table, "--delimiter ;").ok(), result);
}

#[test]
fn a_doubtful_cell_fails_its_row_with_line_column_and_cause() {
    let causes = [
        ("\"1,234\"", "ambiguous"),
        ("1.000", "ambiguous"),
        ("1.2E+17", "scientific"),
        ("", "empty"),
        ("12.5", "fraction"),
        ("1 234", "separators"),
        ("n/a", "not an integer"),
        ("18446744073709551616", "64 bits"),
    ];
    for ((cell, cause), line_end) in causes.into_iter().zip(["\n", "\r\n", "\r"].into_iter().cycle()) {
        let Finished { status, out, err } =
            run(format!("title\nb,a\n2,8\n\n2,{cell}\n3,9\n").replace('\n', line_end), "");
        assert_eq!(
            (status, out),
            (Some(1), format!("b,a,q,a_out\n2,8,4,0\n2,{cell},error: bad input,error: bad input\n3,9,3,0\n"))
        );
        assert!(
            err.contains("line 5, column 2 (a)") && err.contains(cause) && err.contains("1 of 3 rows failed"),
            "{err}"
        );
    }
    let split = run("b,a\n1,1,234\n", "");
    assert!(
        split.status == Some(1)
            && split.err.contains("line 2, column 3")
            && split.out.ends_with("input,234\n"),
        "{split:?}"
    );
}

#[test]
fn a_failed_row_is_marked_and_the_others_go_on() {
    let Finished { status, out, err } = run("b\n0\n2\n", "a=18446744073709551608");
    assert_eq!(
        (status, &*out),
        (Some(3), "b,q,a\n0,error: division by zero,error: division by zero\n2,-4,0\n")
    );
    assert!(err.contains("line 2: division by zero"), "{err}");
    let large = finish(
        &mut sandbox().command("aggc run fib.while --int exact --max-bits 999 --rows -"),
        b"n\n100\n9999\n",
    );
    assert_eq!(
        (large.status, &*large.out),
        (Some(5), "n,fib\n100,354224848179261915075\n9999,error: too large\n")
    );
}

#[test]
fn a_table_that_cannot_be_used_is_refused() {
    run("a,c\n1,2\n", "").fails(2, "input `b` is missing: the table's columns are `a`, `c`");
    run("a,b,b\n1,2,3\n", "").fails(2, "columns 2 and 3");
    run("a,b\n1,2\n", "b=2").fails(2, "given twice");
    run("a,b\n1,2\n", "c=2").fails(2, "no input `c`");
    run("a,b,c\n1,2,\"open\n3,4,5\n", "").fails(1, "line 2 has a quote that is never closed");
    run("", "").fails(1, "no rows");
    run(b"PK\x03\x04\0\0\0\0\x01\x02", "").fails(1, "not a text file");
    assert_eq!(run("a,b\n", "").ok(), "a,b,q,a_out\n");
}

#[test]
fn rows_keep_their_order_on_any_number_of_threads() {
    let sandbox = sandbox();
    let lines = |line: fn(i64) -> String| (1..100_000).map(line).collect::<String>();
    sandbox.write("in.csv", format!("a\n{}", lines(|a| format!("{a}\n"))));
    let expected = format!("a,q,a_out\n{}", lines(|a| format!("{a},{},{}\n", a / 7, a % 7)));
    for threads in [1, 3] {
        sandbox.ok(&format!("aggc run divide.while b=7 --rows in.csv -o out.csv --threads {threads}"));
        assert!(sandbox.text("out.csv") == expected);
    }
    sandbox
        .run("aggc run divide.while b=7 --rows in.csv -o in.csv")
        .fails(1, "will not write over the input");
    sandbox.write("in.csv", "a\n\"1\n");
    sandbox.run("aggc run divide.while b=7 --rows in.csv -o out.csv").fails(1, "never closed");
    assert!(sandbox.text("out.csv") == expected);
}

#[test]
fn a_row_of_data_is_not_taken_for_the_header() {
    let run =
        |table: &str| finish(&mut Sandbox::new().command("aggc run fib.while --rows -"), table.as_bytes());
    for (table, columns) in [
        ("first,ok\n6,y\n7,n\n9,y\n", "`first`, `ok`"),
        ("key,value\nn,6\n", "`key`, `value`"),
        ("key;value\nN;6\n5;7\n", "`key`, `value`"),
        ("Answers\n\nname,ok\nAl,y\nBo,n\nCy,y\n", "`name`, `ok`"),
        ("name,ok\nAl,n\n", "`name`, `ok`"),
        ("name,score\nAl,7\nBo,n\nCy,9\n", "`name`, `score`"),
        (",ok\n0,n\n", "``, `ok`"),
        ("ok\ny\nn\n", "`ok`"),
        ("score\n6\nn\n7\n", "`score`"),
    ] {
        run(table).fails(2, &format!("input `n` is missing: the table's columns are {columns}"));
    }
    for titles in ["Counts\n", "Counts,May,2024\n", "Report,Sales\nYear,2024\n", "n,6\n\n"] {
        assert_eq!(run(&format!("{titles}id,n\n1,10\n")).ok(), "id,n,fib\n1,10,55\n", "{titles}");
    }
    assert_eq!(run("Counts\nn\n10\n").ok(), "n,fib\n10,55\n");
    assert_eq!(run("Counts,May\n\nn,2024\n10,1\n").ok(), "n,2024,fib\n10,1,55\n");
    assert!(run("n,6\n").err.contains("no rows below its header"));
}
