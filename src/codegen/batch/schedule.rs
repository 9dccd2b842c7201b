//! The order of work in lanes. It takes whole groups of rows, and leaves the last few to the caller.
//!
//! ```text
//! while a whole group of rows is left:
//!     load it
//!     repeat:
//!         run each cut point's stage for the lanes that are there
//!         if lanes have idled as long as a refill takes: give those that stopped new rows
//!     until no lane runs
//!     store the results
//! ```

use inkwell::IntPredicate::{EQ, NE, SLT, UGE, ULT};
use inkwell::values::{IntValue, PointerValue};

use super::columns::Columns;
use super::lanes::{Lanes, Masks};
use super::statements::Counter;
use crate::aggregate::batch::{Lockstep, Place, Stage, WORD};
use crate::base::{Sign, Type};
use crate::codegen::{Built, Writer, decisions};
use crate::ir::{Assignment, Destination, ExprId};

struct Schedule<'ctx, 'a> {
    writer: &'a Writer<'ctx, 'a>,
    lockstep: &'a Lockstep,
    columns: &'a Columns<'ctx, 'a>,
    lanes: Lanes<'ctx, 'a>,
    /// For each lane, how far its row is from the one that the lane first had.
    row_offsets: PointerValue<'ctx>,
    /// What idle lanes have cost since the last refill.
    waste: Counter<'ctx, 'a>,
    refills: Counter<'ctx, 'a>,
}

pub fn write<'ctx>(writer: &Writer<'ctx, '_>, lockstep: &Lockstep, columns: &Columns<'ctx, '_>) -> Built<()> {
    let size = lockstep.group.lanes();
    writer.when(columns.has_rows(size)?, "lanes", || {
        let schedule = Schedule {
            writer,
            lockstep,
            columns,
            lanes: Lanes::new(writer, lockstep)?,
            row_offsets: writer.stack_words(size, "row.offsets")?,
            waste: Counter::new(writer, "waste")?,
            refills: Counter::new(writer, "refills")?,
        };
        writer.while_holds("group", || columns.has_rows(size), || schedule.group(columns.take_rows(size)?))
    })
}

impl<'ctx> Schedule<'ctx, '_> {
    fn group(&self, first_row: IntValue<'ctx>) -> Built<()> {
        let writer = self.writer;
        self.load(first_row)?;
        if !self.lockstep.has_loops() {
            self.sweep()?;
            return self.store(first_row);
        }
        self.waste.set(writer.word(0))?;
        self.refills.set(writer.word(0))?;
        let is_any_running = || writer.test(self.lanes.bits(&self.lanes.find(SLT, Place::FINISHED)?)?, NE, 0);
        let sweep_and_test = || self.sweep().and_then(|()| is_any_running());
        writer.while_holds("sweep", sweep_and_test, || {
            writer.when(
                writer.test(self.waste.get()?, UGE, self.lockstep.group.patience())?,
                "refill",
                || {
                    self.waste.set(writer.word(0))?;
                    self.refills.add(writer.word(1))?;
                    self.for_each_stopped("refill", |lane| {
                        self.retire(first_row, lane)?;
                        self.refill(first_row, lane)
                    })
                },
            )
        })?;
        writer.if_else(writer.test(self.refills.get()?, EQ, 0)?, "in.order", |is_in_order| {
            if is_in_order {
                return self.store(first_row);
            }
            self.for_each_stopped("retire", |lane| self.retire(first_row, lane))
        })
    }

    fn load(&self, first_row: IntValue<'ctx>) -> Built<()> {
        let (writer, vectors) = (self.writer, self.lanes.vectors);
        for first in self.lanes.each_vector() {
            let row = writer.builder.build_int_add(first_row, writer.word(first), "row")?;
            for &(input, column) in &self.columns.inputs {
                self.lanes.set_vector(input, first, vectors.load(writer.word_at(column, row)?, "input")?)?;
            }
            self.lanes.set_vector(
                self.lockstep.place,
                first,
                vectors.words(self.start().number(&self.lockstep.program)),
            )?;
            vectors.store(writer.word_at(self.row_offsets, writer.word(first))?, vectors.words(0))?;
        }
        Ok(())
    }

    /// Stores the results of a group whose lanes all still have their first rows.
    fn store(&self, first_row: IntValue<'ctx>) -> Built<()> {
        let (writer, vectors) = (self.writer, self.lanes.vectors);
        let failed: Masks = if self.lockstep.can_fail() {
            self.lanes.find(EQ, Place::FAILED)?
        } else {
            vec![vectors.of(Type::BOOL)?.const_zero(); self.lockstep.group.vectors]
        };
        for (first, &failed) in self.lanes.each_vector().zip(&failed) {
            let row = writer.builder.build_int_add(first_row, writer.word(first), "row")?;
            for &(output, column) in &self.columns.outputs {
                let words = vectors.resize(Sign::Signed, self.lanes.vector(output, first)?, WORD)?;
                vectors.store_some(
                    writer.word_at(column, row)?,
                    words,
                    writer.builder.build_not(failed, "finished")?,
                )?;
            }
        }
        self.columns.failures.add(self.lanes.count(&failed)?)?;
        self.columns.with_status(first_row, |statuses| {
            self.lanes.each_vector().zip(&failed).try_for_each(|(first, &failed)| {
                let address = writer.element(writer.context.i8_type(), statuses, writer.word(first))?;
                vectors.store(address, vectors.resize(Sign::Unsigned, failed, Type::Bits(8))?)
            })
        })
    }

    fn for_each_stopped(&self, name: &str, body: impl FnOnce(IntValue<'ctx>) -> Built<()>) -> Built<()> {
        let [finished, failed] =
            [Place::FINISHED, Place::FAILED].map(|place| self.lanes.bits(&self.lanes.find(EQ, place)?));
        let stopped = if self.lockstep.can_fail() {
            self.writer.builder.build_or(finished?, failed?, "stopped")?
        } else {
            finished?
        };
        self.writer.for_each_bit(stopped, name, body)
    }

    /// Stores the results of one lane that has stopped.
    fn retire(&self, first_row: IntValue<'ctx>, lane: IntValue<'ctx>) -> Built<()> {
        let writer = self.writer;
        let offset = writer.load_word(writer.word_at(self.row_offsets, lane)?, "offset")?;
        let row = writer.builder.build_int_add(
            writer.builder.build_int_add(first_row, lane, "")?,
            offset,
            "row",
        )?;
        let has_failed = if self.lockstep.can_fail() {
            writer.test(
                self.lanes.lane(self.lockstep.place, lane)?,
                EQ,
                Place::FAILED.number(&self.lockstep.program),
            )?
        } else {
            writer.context.bool_type().const_zero()
        };
        writer.when(writer.builder.build_not(has_failed, "has.finished")?, "finished", || {
            self.columns.outputs.iter().try_for_each(|&(output, column)| {
                writer.store_word(writer.word_at(column, row)?, self.lanes.lane(output, lane)?)
            })
        })?;
        self.columns.record(row, has_failed)
    }

    fn refill(&self, first_row: IntValue<'ctx>, lane: IntValue<'ctx>) -> Built<()> {
        let writer = self.writer;
        writer.if_else(self.columns.has_rows(1)?, "next.row", |has_row| {
            if !has_row {
                return self.lanes.move_lane(lane, Place::Idle);
            }
            let row = self.columns.take_rows(1)?;
            for &(input, column) in &self.columns.inputs {
                self.lanes.set_lane(input, lane, writer.load_word(writer.word_at(column, row)?, "input")?)?;
            }
            let offset = writer.builder.build_int_sub(
                row,
                writer.builder.build_int_add(first_row, lane, "")?,
                "offset",
            )?;
            writer.store_word(writer.word_at(self.row_offsets, lane)?, offset)?;
            self.lanes.move_lane(lane, self.start())
        })
    }

    fn start(&self) -> Place {
        Place::At(Destination::Cut(self.lockstep.program.start))
    }

    fn sweep(&self) -> Built<()> {
        self.lockstep.stages.iter().try_for_each(|stage| self.stage(stage))
    }

    /// Runs a stage if any lane is there; a loop, until it is empty or has wasted a refill's time.
    fn stage(&self, stage: &Stage) -> Built<()> {
        let (writer, group) = (self.writer, self.lockstep.group);
        let name = format!("line{}.lanes", self.lockstep.graph[stage.cut].lines.first);
        let find = || self.lanes.find(EQ, Place::At(Destination::Cut(stage.cut)));
        let Some(assignment) = &stage.assignment else {
            return writer
                .for_each_bit(self.lanes.bits(&find()?)?, &name, |lane| self.scalar_pass(stage, lane));
        };
        let (busy, idled) = (Counter::new(writer, "busy")?, Counter::new(writer, "idled")?);
        let goes_on = || {
            busy.set(self.lanes.count(&find()?)?)?;
            let is_patient = writer.test(idled.get()?, ULT, group.patience().div_ceil(stage.price))?;
            Ok(writer.builder.build_and(writer.test(busy.get()?, NE, 0)?, is_patient, "goes.on")?)
        };
        let pass = || {
            self.vector_pass(assignment)?;
            idled.add(writer.builder.build_int_sub(writer.word(group.lanes()), busy.get()?, "idle")?)
        };
        if stage.repeats {
            writer.while_holds(&name, goes_on, pass)?;
        } else {
            writer.when(goes_on()?, &name, pass)?;
        }
        self.waste.add(writer.builder.build_int_mul(idled.get()?, writer.word(stage.price), "")?)
    }

    fn vector_pass(&self, assignment: &Assignment) -> Built<()> {
        let roots: Vec<ExprId> = assignment.values().copied().collect();
        for first in self.lanes.each_vector() {
            let values = self
                .lanes
                .vectors
                .evaluate(&self.lockstep.dag, &roots, |variable| self.lanes.vector(variable, first))?;
            for (&variable, value) in assignment.keys().zip(values) {
                self.lanes.set_vector(variable, first, value)?;
            }
        }
        Ok(())
    }

    fn scalar_pass(&self, stage: &Stage, lane: IntValue<'ctx>) -> Built<()> {
        let (writer, Lockstep { dag, graph, program, .. }) = (self.writer, self.lockstep);
        let (cut, done) = (&program.cuts[&stage.cut], writer.block("lane.done"));
        let live: Vec<IntValue> =
            cut.live.iter().map(|&variable| self.lanes.lane(variable, lane)).collect::<Built<_>>()?;
        let live: Vec<_> = cut.live.iter().copied().zip(live).collect();
        decisions::write(writer, dag, cut, graph[stage.cut].role, &live, &mut |scope, step| {
            let variables = program.live_at(step.target);
            for (&variable, value) in variables.iter().zip(scope.after(&step.assignment, variables)?) {
                self.lanes.set_lane(variable, lane, value)?;
            }
            self.lanes.move_lane(lane, Place::At(step.target))?;
            Ok(writer.builder.build_unconditional_branch(done).map(drop)?)
        })?;
        writer.enter(done);
        Ok(())
    }
}
