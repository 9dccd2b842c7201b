//! LLVM gives each loop one back edge, so it makes two nested loops of one with a `continue`. The inner one has
//! only the variables that change on the way to the `continue`, and takes them from the outer header as they are.
//! Its back edge may then lead to that header just as well, which gives the loop that was written.

use itertools::Itertools;

use crate::analysis::Shape;
use crate::ir::{Assignment, Block, BlockId, Dag, Exit, Graph, Statement};

pub fn rejoin(dag: &mut Dag, graph: &mut Graph) {
    // Inner loops come first, so each is whole when the one around it takes it in.
    for found in Shape::of(graph).loops {
        take_in_inner_loop(dag, graph, found.header);
    }
}

fn take_in_inner_loop(dag: &mut Dag, graph: &mut Graph, header: BlockId) -> Option<()> {
    let (shape, mut entry) = (Shape::of(graph), header);
    let inner = loop {
        let Block { effect: None, exit: Exit::Goto(next), .. } = graph[entry] else {
            return None;
        };
        if shape.is_header(next) {
            break next;
        }
        entry = next;
    };
    require!(inner != header);
    // Each edge is a block that sets the phis of its target.
    let phis = |edge: BlockId| graph[edge].statements.first().map(|statement| &statement.assignment);
    let own = phis(*shape.predecessors[header].iter().find(|&&from| !shape.is_back_edge(from, header))?)?;
    let mut handed_back = Assignment::new();
    for (&copy, &value) in phis(entry)? {
        let from = dag.as_variable(value).filter(|from| own.contains_key(from))?;
        // It is about to change in every pass, so nothing but its copy may read it.
        let values = graph.blocks.values().flat_map(Block::expressions);
        require!(values.filter(|&value| dag.variables_in([value]).contains(&from)).count() == 1);
        handed_back.insert(from, dag.read(copy));
    }
    let latches = shape.predecessors[inner].iter().copied().filter(|&from| from != entry).collect_vec();
    require!(latches.iter().all(|&latch| shape.is_back_edge(latch, inner)));
    for latch in latches {
        let latch = &mut graph[latch];
        latch.statements.push(Statement { assignment: handed_back.clone(), lines: latch.lines });
        latch.exit = Exit::Goto(header);
    }
    Some(())
}
