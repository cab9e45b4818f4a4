//! Linked code as text, for `--dump-code`.

use std::fmt::{Display, Write};

use rustc_hash::FxHashSet;

use super::descriptor::Behaviour;
use super::layout::{Address, Cell, header};
use super::link::Linker;
use super::ops::{Arm, Case, Gate, MAX_ARMS, Op, SiteId};

pub struct Listing<'a> {
    linker: &'a Linker<'a>,
    text: String,
    /// Code that an operation mentions, and that is still to be listed.
    pending: Vec<Address>,
    listed: FxHashSet<Address>,
}

/// A field of an operation.
pub trait Show {
    fn show(&self, name: &str, listing: &mut Listing);
}

impl Show for u32 {
    fn show(&self, name: &str, listing: &mut Listing) {
        // These only pace the linker.
        if !matches!(name, "patience" | "full_patience" | "tries") {
            listing.word(format_args!("{name}={self}"));
        }
    }
}

impl Show for Cell {
    fn show(&self, name: &str, listing: &mut Listing) {
        listing.word(format_args!("{name}={}", listing.cell(*self)));
    }
}

impl Show for [Cell] {
    fn show(&self, name: &str, listing: &mut Listing) {
        let cells: Vec<String> = self.iter().map(|cell| listing.cell(*cell)).collect();
        listing.word(format_args!("{name}=[{}]", cells.join(" ")));
    }
}

impl Show for Address {
    fn show(&self, name: &str, listing: &mut Listing) {
        if *self != Self::NONE {
            let place = listing.place(*self);
            listing.word(format_args!("{name}={place}"));
        }
    }
}

impl Show for [Arm; MAX_ARMS] {
    fn show(&self, _: &str, listing: &mut Listing) {
        for arm in self.iter().filter(|arm| arm.header != Address::NONE) {
            let [header, code] = [arm.header, arm.code].map(|address| listing.place(address));
            listing.word(format_args!("{header}→{code}"));
        }
    }
}

impl Show for Gate {
    fn show(&self, _: &str, listing: &mut Listing) {
        if self.heat == Self::NATIVE {
            listing.word("(native)");
        }
    }
}

impl Show for SiteId {
    fn show(&self, _: &str, _: &mut Listing) {}
}

impl Listing<'_> {
    pub fn word(&mut self, word: impl Display) {
        write!(self.text, " {word}").expect("writing to memory cannot fail");
    }

    fn cell(&self, cell: Cell) -> String {
        self.linker
            .globals
            .block_in(cell)
            .map_or_else(|| format!("r{}", cell.0), |block| block.to_string())
    }

    fn place(&mut self, address: Address) -> String {
        let code = &self.linker.code;
        if !code.is_descriptor(address) {
            self.pending.push(address);
            address.to_string()
        } else if address == header::CONTEXT {
            "context".to_owned()
        } else if address < header::FIRST_BLOCK {
            format!("{:?}", code.descriptor(address).behaviour()).to_lowercase()
        } else if let Some(block) = self.linker.blocks.at(address) {
            block.to_string()
        } else {
            format!("bundle{}", address.0)
        }
    }

    fn descriptor(&mut self, header: Address) {
        let descriptor = *self.linker.code.descriptor(header);
        let (name, behaviour) = (self.place(header), descriptor.behaviour());
        self.text += &format!("\n{name}: {}", format!("{behaviour:?}").to_lowercase());
        descriptor.references.show("captures", self);
        if behaviour == Behaviour::Function {
            descriptor.arity.show("arity", self);
        }
        descriptor.gate.show("", self);
        self.text.push('\n');
        self.path(descriptor.body);
        while let Some(start) = self.pending.pop() {
            if !self.listed.contains(&start) {
                self.text += &format!("{start}:\n");
                self.path(start);
            }
        }
    }

    /// Lists operations up to one that control cannot pass, with a label for a `Case` on the way.
    fn path(&mut self, start: Address) {
        let (mut at, mentioned) = (start, self.pending.len());
        loop {
            let (operation, next) = self.linker.code.decode(at);
            if at != start && matches!(operation, Op::Case(Case { .. }, _)) {
                self.text += &format!("{at}:\n");
            }
            self.listed.insert(at);
            self.text.push_str("   ");
            operation.show(self);
            self.text.push('\n');
            match operation {
                Op::Make(..)
                | Op::Unpack(..)
                | Op::Push(..)
                | Op::Grab(..)
                | Op::Frame(..)
                | Op::Eval(..)
                | Op::Entry(..) => at = next,
                _ => return self.pending[mentioned..].reverse(),
            }
        }
    }
}

impl Linker<'_> {
    /// Each body that has run, followed by the code that it leads to.
    pub fn dump(&self) -> String {
        let mut listing = Listing {
            linker: self,
            text: String::new(),
            pending: Vec::new(),
            listed: FxHashSet::default(),
        };
        for &gate in &self.code.gates {
            if self.code.is_descriptor(gate) && self.code.descriptor(gate).behaviour().has_body() {
                listing.descriptor(gate);
            }
        }
        listing.text.trim_start().to_owned()
    }
}
