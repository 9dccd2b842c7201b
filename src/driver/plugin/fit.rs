//! Keeps from the user's program any shortcut that would need a library, or more room than a
//! microcontroller has. Only LLVM's code generator knows either for sure, so it is asked.

use std::rc::Rc;

use crate::base::Error;
use crate::base::limits::SPLICE_BYTES;
use crate::codegen::{Footprint, Machine, Processor, Reply};
use crate::front::llvm::Nest;
use crate::ir::Manner;
use crate::target::{Support, Target};

/// Takes the loops of a request in order, each before those inside it.
pub struct Fitter<'a> {
    request: &'a [u8],
    triple: &'a str,
    /// The bytes that the current nest has gained.
    spent: usize,
    /// How many times its inner loops are there by now, at most.
    versions: usize,
}

impl<'a> Fitter<'a> {
    pub fn new(request: &'a [u8], triple: &'a str) -> Self {
        Fitter { request, triple, spent: 0, versions: 1 }
    }

    /// The first of the replies, with ever smaller tables, that fits.
    pub fn fit(
        &mut self,
        nest: &Nest,
        mut reply_for: impl FnMut(&Target) -> Option<Rc<Reply>>,
    ) -> Option<Rc<Reply>> {
        let mut target = target_of(self.triple, nest);
        if !nest.is_inner {
            (self.spent, self.versions) = (0, 1);
        }
        let why = match target.support {
            Support::Full => return reply_for(&target),
            Support::None => "shortcuts are not made for this target".into(),
            Support::OnTrial => loop {
                let reply = reply_for(&target)?;
                match self.objection(nest, &reply) {
                    Ok(None) => return Some(reply),
                    Ok(Some(why)) if target.room.is_none() || target.table_bytes == 0 => break why,
                    Ok(Some(_)) => target = target.with_smaller_tables(),
                    Err(_) => break "its shortcut cannot be compiled for this target".into(),
                }
            },
        };
        let verdict = format!("does not jump: {why}");
        (!nest.is_early).then(|| Rc::new(Reply { verdict, target, shortcuts: Vec::new() }))
    }

    fn objection(&mut self, nest: &Nest, reply: &Reply) -> Result<Option<String>, Error> {
        if reply.shortcuts.is_empty() {
            return Ok(None);
        }
        let (triple, name, features) = (self.triple.into(), nest.processor.clone(), nest.features.clone());
        let machine =
            Machine::new(Processor { triple, name, features, is_host: false, target: reply.target }, 3)?;
        let Footprint { bytes, import } = Footprint::of_reply(reply, &machine)?;
        if let Some(import) = import {
            return Ok(Some(format!("its shortcut would need `{import}` from a library")));
        }
        let Some(room) = reply.target.room else {
            return Ok(None);
        };
        let copies: usize = reply
            .shortcuts
            .iter()
            .map(|shortcut| copies_of_the_loop(shortcut.manner, shortcut.gate.is_some()))
            .sum();
        let copy = Footprint::of_nest(self.request, &nest.name, &machine)?.bytes;
        let added = self.versions * (bytes + copies * copy + reply.shortcuts.len() * SPLICE_BYTES);
        if self.spent + added > room {
            return Ok(Some(format!("its shortcut would add more than {room} bytes, on a microcontroller")));
        }
        (self.spent, self.versions) = (self.spent + added, self.versions * (1 + copies));
        Ok(None)
    }
}

pub fn target_of(triple: &str, nest: &Nest) -> Target {
    // IR that names no target is for this system, as it is to LLVM's tools.
    let host = triple.is_empty().then(|| Processor::new(None, None).ok()).flatten();
    let triple = host.as_ref().map_or(triple, |host| &host.triple);
    let features: Vec<&str> =
        nest.features.split(',').filter_map(|feature| feature.strip_prefix('+')).collect();
    let switched_off = nest.features.split(',').filter_map(|feature| feature.strip_prefix('-'));
    let target = switched_off.fold(Target::new(triple, &features), Target::without_feature);
    let lacks_vectors =
        nest.features.split(',').any(|feature| matches!(feature, "-sse2" | "-neon" | "+soft-float"));
    if nest.avoids_vectors || lacks_vectors { target.without_vectors() } else { target }
}

/// As many as `splice.h` makes.
pub fn copies_of_the_loop(manner: Manner, has_gate: bool) -> usize {
    match manner {
        Manner::Retries { delay, .. } => 1 + usize::from(delay.is_none()),
        Manner::Waits { .. } => 1,
        _ => usize::from(has_gate),
    }
}
