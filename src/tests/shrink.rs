//! Makes a failing program as small as it will go while it still fails.

use super::generator::{Piece, Sample};

pub fn shrink(mut sample: Sample, fails: impl Fn(&Sample) -> bool) -> Sample {
    loop {
        let bodies = smaller(&sample.body).into_iter().map(|body| Sample { body, ..sample.clone() });
        let outputs = (0..sample.outputs.len())
            .map(|index| Sample { outputs: splice(&sample.outputs, index, &[]), ..sample.clone() });
        match bodies.chain(outputs).find(&fails) {
            Some(next) => sample = next,
            None => return sample,
        }
    }
}

/// Each way to drop one piece, to put a block's body in its place, or to shrink that body.
fn smaller(pieces: &[Piece]) -> Vec<Vec<Piece>> {
    let variants = pieces.iter().enumerate().flat_map(|(index, piece)| {
        let mut replacements = vec![Vec::new()];
        match piece {
            Piece::Line(_) => {}
            Piece::While(test, body) => {
                replacements.push(body.clone());
                replacements
                    .extend(smaller(body).into_iter().map(|body| vec![Piece::While(test.clone(), body)]));
            }
            Piece::If(test, then, otherwise) => {
                replacements.extend([then.clone(), otherwise.clone()]);
                replacements.extend(
                    smaller(then)
                        .into_iter()
                        .map(|then| vec![Piece::If(test.clone(), then, otherwise.clone())]),
                );
                replacements.extend(
                    smaller(otherwise)
                        .into_iter()
                        .map(|otherwise| vec![Piece::If(test.clone(), then.clone(), otherwise)]),
                );
            }
        }
        replacements.into_iter().map(move |replacement| splice(pieces, index, &replacement))
    });
    variants.collect()
}

fn splice<T: Clone>(items: &[T], index: usize, replacement: &[T]) -> Vec<T> {
    [&items[..index], replacement, &items[index + 1..]].concat()
}

#[test]
fn shrinking_keeps_only_what_fails() {
    let line = |text: &str| Piece::Line(text.into());
    let body = vec![
        line("a := 1"),
        Piece::While(
            "true".into(),
            vec![Piece::If("a < b".into(), vec![line("b := 2")], vec![line("x := 77")])],
        ),
    ];
    let shrunk = shrink(Sample { inputs: vec![], outputs: vec!["a"], body }, |sample| {
        sample.to_string().contains("77")
    });
    assert!(
        matches!(&shrunk.body[..], [Piece::Line(line)] if line == "x := 77") && shrunk.outputs.is_empty()
    );
}
