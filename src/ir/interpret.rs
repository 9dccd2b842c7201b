//! The reference interpreter: it runs the graph step by step, and judges every other engine.

use cranelift_entity::SecondaryMap;

use super::{Dag, Effect, Evaluator, Exit, ExprId, Graph, Halt, Limits, Memory, Outcome, Stop, Trace};
use crate::base::Int;

/// The test of a divisor or an index is one comparison and one jump; what uses the operand pays for it.
const CHECK_COST: u64 = 2;

impl Graph {
    /// Runs the program. The cost counts each operator of the syntax tree, shared or not.
    pub fn interpret_in(&self, dag: &Dag, inputs: &[Int], memory: Memory, limits: Limits) -> Trace {
        let mut evaluator = Evaluator::new(dag);
        (evaluator.max_bits, evaluator.memory) = (limits.max_bits, memory);
        self.signature.load(&mut evaluator, inputs);
        let mut visits = vec![0; self.blocks.len()];
        let outcome = self.step_through(dag, &mut evaluator, limits.max_steps, &mut visits);
        let cost =
            self.block_costs(dag).iter().zip(visits).map(|(cost, visits)| cost.saturating_mul(visits)).sum();
        Trace { outcome, cost, memory: evaluator.memory }
    }

    #[cfg(test)]
    pub fn interpret(&self, dag: &Dag, inputs: &[Int], limits: Limits) -> Trace {
        self.interpret_in(dag, inputs, Memory::default(), limits)
    }

    fn step_through(
        &self,
        dag: &Dag,
        evaluator: &mut Evaluator,
        max_steps: u64,
        visits: &mut [u64],
    ) -> Outcome {
        let mut block = self.start;
        // Brent's method: a cycle comes back to the state that was saved at a power of two.
        let mut saved = None;
        for step in 1..=max_steps {
            if saved.as_ref().is_some_and(|(at, values)| *at == block && *values == evaluator.values) {
                return Err(Halt::Endless);
            }
            if step.is_power_of_two() {
                saved = Some((block, evaluator.values.clone()));
            }
            visits[block.as_u32() as usize] += 1;
            if let Some(effect) = &self[block].effect {
                effect.perform(dag, evaluator)?;
                // Memory is state too.
                saved = saved.filter(|_| matches!(effect, Effect::Load(_)));
            }
            for statement in &self[block].statements {
                evaluator.assign(&statement.assignment)?;
            }
            block = match self[block].exit {
                Exit::Goto(next) => next,
                Exit::Branch { condition, then, otherwise } => {
                    if evaluator.holds(condition)? {
                        then
                    } else {
                        otherwise
                    }
                }
                Exit::Stop(Stop::Finish) => return Ok(self.signature.results(evaluator)),
                Exit::Stop(Stop::DivisionByZero) => return Err(Halt::DivisionByZero),
                Exit::Stop(Stop::OutsideArray) => return Err(Halt::OutsideArray),
            };
        }
        Err(Halt::OutOfSteps)
    }

    fn block_costs(&self, dag: &Dag) -> Vec<u64> {
        let mut operators: SecondaryMap<ExprId, u64> = SecondaryMap::new();
        for expr in dag.reachable(self.blocks.values().flat_map(|block| block.expressions())) {
            let operands = &dag[expr].operands;
            let own = u64::from(!operands.is_empty());
            operators[expr] =
                operands.iter().fold(own, |sum, &operand| sum.saturating_add(operators[operand]));
        }
        // Each expression is followed by its load, its assignment or its jump. A store has two.
        let costs = self.blocks.values().map(|block| match block.exit {
            Exit::Branch { then, otherwise, .. }
                if self[then].exit.is_failure() || self[otherwise].exit.is_failure() =>
            {
                CHECK_COST
            }
            _ => {
                let is_store = matches!(block.effect, Some(Effect::Store { .. }));
                block.expressions().map(|expr| operators[expr] + 1).sum::<u64>() - u64::from(is_store)
            }
        });
        costs.collect()
    }
}
