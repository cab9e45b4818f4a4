//! Linked code as text, for `--dump-code`.

use std::fmt::{Display, Write};

use bytemuck::Contiguous;
use rustc_hash::FxHashSet;

use super::integers::{Operator, Role};
use super::link::Linker;
use super::ops::{Case, Op, Part};
use crate::machine::memory::descriptor::{Behaviour, Gate};
use crate::machine::memory::layout::{Address, Cell, header};

struct CodeListing<'a> {
    linker: &'a Linker<'a>,
    text: String,
    /// The addresses of branches that a listed operation refers to, and that have yet to be listed.
    pending: Vec<Address>,
    listed: FxHashSet<Address>,
}

impl CodeListing<'_> {
    fn word(&mut self, word: impl Display) {
        write!(self.text, " {word}").expect("writing to memory cannot fail");
    }

    fn part(&mut self, name: &str, part: Part) {
        let value = match part {
            // These fields of a `Case` only decide when the linker next adds an arm, so the listing omits
            // them.
            Part::Number(_) if matches!(name, "patience" | "full_patience" | "tries") => return,
            Part::Number(0) if name == "integers" => return,
            Part::Number(&number) if name == "operator" => {
                let operator = Operator::from_integer(number).expect("the linker wrote it");
                return self.word(format!("{operator:?}").to_lowercase());
            }
            Part::Cell(&bits)
                if matches!(name, "left" | "right")
                    && let Some(value) = self.linker.globals.integer_at(bits) =>
            {
                value.to_string()
            }
            Part::Gate(gate) if gate.heat == Gate::NATIVE => return self.word("(native)"),
            Part::Stub | Part::Gate(_) | Part::Address(&Address::NONE) => return,
            Part::Arms(arms) => {
                for arm in arms.iter().filter(|arm| arm.header != Address::NONE) {
                    let [header, code] = [arm.header, arm.code].map(|address| self.place(address));
                    self.word(format_args!("{header}→{code}"));
                }
                return;
            }
            Part::Number(number) => number.to_string(),
            Part::Cell(cell) => self.cell(*cell),
            Part::Address(address) => self.place(*address),
            Part::Cells(cells) => {
                let whole = cells
                    .iter()
                    .filter(|cell| !self.linker.code.is_second_half(**cell));
                let cells: Vec<String> = whole.map(|cell| self.cell(*cell)).collect();
                format!("[{}]", cells.join(" "))
            }
        };
        self.word(format_args!("{name}={value}"));
    }

    fn cell(&self, cell: Cell) -> String {
        if self.linker.code.is_integer_register(cell) {
            return format!("i{}", (self.linker.code.registers - cell.0) / 2);
        }
        self.linker
            .globals
            .block_in(cell)
            .map_or_else(|| format!("r{}", cell.0), |block| block.to_string())
    }

    /// Returns the name of `address` in the listing. If it is the address of an operation, this also queues
    /// that operation to be listed.
    fn place(&mut self, address: Address) -> String {
        let code = &self.linker.code;
        if !code.is_descriptor(address) {
            self.pending.push(address);
            address.to_string()
        } else if address == header::CONTEXT {
            "context".to_owned()
        } else if self.linker.blocks.is_integer(address) {
            let is_small = address == self.linker.blocks.header_of(Role::Small);
            if is_small { "integer" } else { "large-integer" }.to_owned()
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
        self.part("captures", Part::Number(&descriptor.references));
        if behaviour == Behaviour::Function {
            self.part("arity", Part::Number(&descriptor.arity));
        }
        self.part("", Part::Gate(&descriptor.gate));
        self.text.push('\n');
        self.path(descriptor.body);
        while let Some(start) = self.pending.pop() {
            if !self.listed.contains(&start) {
                self.text += &format!("{start}:\n");
                self.path(start);
            }
        }
    }

    /// Lists the operations from `start` up to the first one that never falls through to the next. A `Case`
    /// gets a label of its own, because control comes back to it after evaluating a thunk.
    fn path(&mut self, start: Address) {
        let (mut at, mentioned) = (start, self.pending.len());
        loop {
            let (operation, next) = self.linker.code.decode(at);
            if at != start && matches!(operation, Op::Case(Case { .. }, _)) {
                self.text += &format!("{at}:\n");
            }
            self.listed.insert(at);
            let (mnemonic, parts) = operation.parts();
            self.word(format_args!("   {mnemonic}"));
            for (name, part) in parts {
                self.part(name, part);
            }
            self.text.push('\n');
            match operation {
                Op::Toll(..)
                | Op::Make(..)
                | Op::Unpack(..)
                | Op::Push(..)
                | Op::Grab(..)
                | Op::Frame(..)
                | Op::Eval(..)
                | Op::Arithmetic(..)
                | Op::Pass(..)
                | Op::Entry(..) => at = next,
                _ => return self.pending[mentioned..].reverse(),
            }
        }
    }
}

/// Lists the body of each descriptor that has been linked. After each body come the branches that it leads
/// to.
pub fn dump(linker: &Linker) -> String {
    let mut listing = CodeListing {
        linker,
        text: String::new(),
        pending: Vec::new(),
        listed: FxHashSet::default(),
    };
    for &gate in &linker.code.gates {
        if linker.code.is_descriptor(gate) && linker.code.descriptor(gate).behaviour().has_body() {
            listing.descriptor(gate);
        }
    }
    listing.text.trim_start().to_owned()
}
