//! The linker: turns a block into operations the first time it runs, and specialises as it goes.
//!
//! It executes the block on a [`Path`], where closures and arguments are only promised. If the
//! block enters a closure whose code is known, the path goes on into that code. If it enters an
//! unknown one, the path ends in a `Case`, and goes on from there for each small function that
//! turns up at run time. So `list nil (λh t.…)` allocates nothing, whatever the encoding.
//!
//! No work is ever repeated: a thunk is only run in place when nothing else refers to it.

use rustc_hash::FxHashMap;

use super::blocks::{Blocks, weight};
use super::code::{Code, PATH_BUDGET};
use super::globals::Globals;
use super::heap::Heap;
use super::layout::{Address, Cell, block_of, descriptor, header, header_of};
use super::ops::{self, Family, MAX_JUMP_OPERANDS, Op, case};
use super::path::{Bundle, Path, Value};
use crate::bytecode::{BlockId, Opcode, Operand, Program};

/// The heaviest function to inline that the path did not make itself.
const INLINE_WEIGHT: u32 = 40;
/// What a `Case` takes from the budget. It covers the registers and argument that an arm adds.
const CASE_COST: u32 = 4;
/// How often a `Case` falls back before it gets an arm for the object it then meets. The wait
/// doubles each time, so cold code is left alone and the arms go to the common objects.
pub const PATIENCE: u32 = 16;
/// A `Case` that still has no arm after this many tries is removed.
const FRUITLESS_TRIES: u32 = 4;
/// How many new kinds of bundle may lead from one to the next.
const MAX_GENERATIONS: u32 = 2;
/// Past this much memory in sites, the linker stops specialising.
const MAX_SITE_BYTES: usize = 16 << 20;

/// A branch that has not been taken yet.
enum Site {
    /// The body of a thunk that has closures folded into it. `patch` is in its descriptor.
    Bundle {
        bundle: Bundle,
        generation: u32,
        patch: Address,
    },
    /// The `Case` at this address met something new. It has been looked at `tries` times.
    Case {
        path: Path,
        at: Address,
        tries: u32,
        arms: usize,
    },
    /// A `Grab` found too few arguments. `patch` is the word with the branch's address.
    TooFew {
        path: Path,
        function: Value,
        patch: Address,
    },
    Jump {
        block: BlockId,
        operands: u32,
        patch: Address,
    },
}

pub struct Linker<'p> {
    pub code: Code,
    pub blocks: Blocks<'p>,
    pub globals: Globals,
    sites: Vec<Site>,
    site_bytes: usize,
    /// The code of a block for a `Jump` with this many operands.
    versions: FxHashMap<(BlockId, u32), Address>,
    /// The header for each bundle.
    bundles: FxHashMap<Bundle, Address>,
    patience: Option<u32>,
}

impl<'p> Linker<'p> {
    /// Without a `patience` there is no `Case`, and the code does not depend on what has run before.
    pub fn new(program: &'p Program, patience: Option<u32>) -> Self {
        let blocks = Blocks::new(program);
        let code = Code::new(&blocks);
        let globals = Globals::new(&blocks, code.registers);
        Self {
            code,
            blocks,
            globals,
            sites: Vec::new(),
            site_bytes: 0,
            versions: FxHashMap::default(),
            bundles: FxHashMap::default(),
            patience,
        }
    }

    pub fn bytes(&self) -> usize {
        4 * self.code.words.len() + self.site_bytes
    }

    /// Links the block whose `LinkBlock` is at `stub`, and returns where its body starts.
    pub fn link_block(&mut self, stub: Address) -> Address {
        self.code.reserve_bundles();
        let id = block_of(stub).expect("only a block has a body");
        let block = self.blocks.get(id);
        let (captures, arity) = (block.captures, block.arity);
        let mut path = self.new_path(id, 1 + captures + arity);
        path.is_at_frame = block.kind == Opcode::Thunk;
        path.arguments
            .extend((1 + captures..=captures + arity).rev().map(Value::Cell));
        let start = self.code.here();
        self.code.words[header_of(id) as usize + descriptor::BODY] = start;
        let itself = self.running_closure(&mut path, id, 0);
        let target = self.expand(
            &mut path,
            id,
            itself,
            (1..=captures).map(Value::Cell).collect(),
        );
        self.follow(path, target);
        start
    }

    /// Links a site, and returns where to go on.
    pub fn link_site(&mut self, site: u32, heap: &Heap) -> Address {
        self.code.reserve_bundles();
        let start = self.code.here();
        match self.sites[site as usize] {
            Site::Bundle {
                ref bundle,
                generation,
                patch,
            } => {
                self.code.words[patch as usize] = start;
                let (path, thunk) = Path::inside(bundle, generation);
                self.run_thunk(path, thunk);
                start
            }
            Site::Case { at, .. } => {
                self.extend_case(site, heap);
                at
            }
            Site::TooFew {
                ref path,
                function,
                patch,
            } => {
                self.code.words[patch as usize] = start;
                self.call(path.clone(), function);
                start
            }
            Site::Jump {
                block,
                operands,
                patch,
            } => {
                let version = *self.versions.entry((block, operands)).or_insert(start);
                self.code.words[patch as usize] = version;
                if version == start {
                    self.link_version(block, operands);
                }
                version
            }
        }
    }

    fn new_path(&self, id: BlockId, registers: u32) -> Path {
        let may_inline =
            self.site_bytes < MAX_SITE_BYTES && weight(self.blocks.get(id)) <= 4 * PATH_BUDGET;
        let mut path = Path::default();
        (path.registers, path.budget) = (registers, if may_inline { PATH_BUDGET } else { 0 });
        path.inlined.push(id);
        path
    }

    /// The value of slot 0, which is in `register` unless the block is a global.
    fn running_closure(&self, path: &mut Path, id: BlockId, register: Cell) -> Value {
        if self.blocks.get(id).is_global() {
            return Value::Cell(self.globals.cell(id));
        }
        path.known.push((register, id));
        Value::Cell(register)
    }

    /// The operands are the closure, unless it is a global, and then the arguments.
    fn link_version(&mut self, id: BlockId, operands: u32) {
        let mut path = self.new_path(id, 1 + operands);
        let first_argument = if self.blocks.get(id).is_global() {
            1
        } else {
            2
        };
        path.arguments
            .extend((first_argument..=operands).rev().map(Value::Cell));
        let itself = self.running_closure(&mut path, id, 1);
        let captures = self.captures(&mut path, id, itself, None);
        let target = self.expand(&mut path, id, itself, captures);
        self.follow(path, target);
    }

    /// The captures of `closure`. A `Case` may have loaded the first two into registers.
    fn captures(
        &mut self,
        path: &mut Path,
        id: BlockId,
        closure: Value,
        loaded: Option<Cell>,
    ) -> Vec<Value> {
        let count = self.blocks.get(id).captures;
        let first = match (closure, loaded) {
            (Value::Closure(at), _) => return path.captures(at).to_vec(),
            (_, Some(first)) if count <= 2 => first,
            _ if count == 0 => 0,
            (Value::Cell(cell), _) => {
                let first = path.fresh(count, &self.code);
                self.code.emit(Op::Unpack, &[first, cell, count]);
                first
            }
        };
        (first..first + count).map(Value::Cell).collect()
    }

    /// Runs a block's body on the path, and returns what it enters.
    fn expand(&self, path: &mut Path, id: BlockId, itself: Value, mut slots: Vec<Value>) -> Value {
        slots.insert(0, itself);
        let rest = path.arguments.len() - self.blocks.get(id).arity as usize;
        slots.extend(path.arguments.drain(rest..).rev());
        let value = |slots: &[Value], operand: Operand| match operand {
            Operand::Slot(slot) => slots[slot as usize],
            Operand::Global(block) => Value::Cell(self.globals.cell(block)),
        };
        for instruction in self.blocks.instructions(id) {
            match instruction.opcode {
                Opcode::Make => {
                    let (block, operands) = instruction.closure();
                    let closure =
                        path.promise(block, operands.map(|operand| value(&slots, operand)));
                    slots.push(closure);
                }
                Opcode::Push => path.arguments.push(value(&slots, instruction.operand())),
                _ => return value(&slots, instruction.operand()),
            }
        }
        unreachable!("a verified body ends in `enter`")
    }

    fn block_of_value(&self, path: &Path, value: Value) -> Option<BlockId> {
        match value {
            Value::Closure(at) => Some(path.block(at)),
            Value::Cell(cell) => self.globals.block_in(cell).or_else(|| path.block_in(cell)),
        }
    }

    /// Emits the code that enters `target`, to the end of the path.
    fn follow(&mut self, mut path: Path, mut target: Value) {
        loop {
            target = path.resolve(target);
            match self.block_of_value(&path, target) {
                Some(id) if self.can_inline(&path, id, target) => {
                    target = self.inline(&mut path, id, target, None)
                }
                Some(id) if self.blocks.get(id).is_function() => {
                    return self.jump(path, id, target);
                }
                Some(id) if self.blocks.get(id).kind != Opcode::Thunk => {
                    return self.call(path, target);
                }
                _ if self.patience.is_some()
                    && !path.arguments.is_empty()
                    && path.budget >= CASE_COST =>
                {
                    self.place(&mut path, &[target]);
                    path.budget -= CASE_COST;
                    let (object, fields) = (path.cell(target), path.fresh(2, &self.code));
                    return self.emit_case(path, object, fields);
                }
                _ => return self.call(path, target),
            }
        }
    }

    fn can_inline(&self, path: &Path, id: BlockId, closure: Value) -> bool {
        let block = self.blocks.get(id);
        let lacks_arguments = path.is_at_frame && path.arguments.len() < block.arity as usize;
        weight(block) <= path.budget
            && !lacks_arguments
            && match closure {
                Value::Closure(at) if block.kind == Opcode::Thunk => {
                    !block.is_recursive && !path.arguments_refer_to(at)
                }
                Value::Closure(_) if !block.is_recursive => true,
                // A body that only selects among its slots cannot be a loop.
                _ => {
                    let is_selector = || {
                        self.blocks.instructions(id).all(|instruction| {
                            instruction.opcode != Opcode::Make
                                && matches!(instruction.operand(), Operand::Slot(1..))
                        })
                    };
                    block.is_function()
                        && weight(block) <= INLINE_WEIGHT
                        && (!path.inlined.contains(&id) || is_selector())
                }
            }
    }

    fn inline(
        &mut self,
        path: &mut Path,
        id: BlockId,
        closure: Value,
        loaded: Option<Cell>,
    ) -> Value {
        let block = self.blocks.get(id);
        let (cost, missing) = (
            weight(block),
            block.arity.saturating_sub(path.arguments.len() as u32),
        );
        if missing > 0 {
            let first = path.fresh(missing, &self.code);
            self.code
                .emit_sized(Family::GRAB, missing as usize, &[first, 0]);
            let patch = self.code.here() - 1;
            self.code.words[patch as usize] = self.code.here();
            self.emit_site(Site::TooFew {
                path: path.clone(),
                function: closure,
                patch,
            });
            path.arguments
                .splice(..0, (first..first + missing).rev().map(Value::Cell));
        }
        path.budget -= cost;
        path.inlined.push(id);
        let captures = self.captures(path, id, closure, loaded);
        self.expand(path, id, closure, captures)
    }

    fn emit_site(&mut self, site: Site) {
        self.site_bytes += size_of::<Site>();
        if let Site::Case { path, .. } | Site::TooFew { path, .. } = &site {
            self.site_bytes += path.bytes();
        }
        self.code.emit(Op::LinkSite, &[self.sites.len() as u32]);
        self.sites.push(site);
    }

    fn run_thunk(&mut self, mut path: Path, thunk: u32) {
        let (block, captures) = (path.block(thunk), path.captures(thunk).to_vec());
        let target = self.expand(&mut path, block, Value::Cell(0), captures);
        self.follow(path, target);
    }

    /// Emits the allocation of everything that `roots` lead to.
    fn place(&mut self, path: &mut Path, roots: &[Value]) {
        let can_hold_others = |id: BlockId| {
            let block = self.blocks.get(id);
            self.patience.is_some()
                && block.kind == Opcode::Thunk
                && !block.is_recursive
                && weight(block) <= PATH_BUDGET
        };
        let room = self.code.room_for_bundles();
        let may_add_bundle = path.generation < MAX_GENERATIONS && self.site_bytes < MAX_SITE_BYTES;
        let mut groups = path.groups(roots, room, can_hold_others);
        while let Some(group) = groups.pop() {
            if group.len() > 1
                && !may_add_bundle
                && !self.bundles.contains_key(&path.bundle(&group).0)
            {
                groups.extend(group.into_iter().rev().map(|closure| vec![closure]));
                continue;
            }
            let closure = group[group.len() - 1];
            let (header, captures) = if group.len() == 1 {
                (
                    header_of(path.block(closure)),
                    path.cells(path.captures(closure)).collect(),
                )
            } else {
                let (bundle, captures) = path.bundle(&group);
                (self.header_of_bundle(bundle, path.generation + 1), captures)
            };
            let destination = path.settle(closure, &self.code);
            self.code
                .emit_list(Family::MAKE, &[destination, header], captures.into_iter());
        }
    }

    fn header_of_bundle(&mut self, bundle: Bundle, generation: u32) -> Address {
        if let Some(&header) = self.bundles.get(&bundle) {
            return header;
        }
        let header = self
            .code
            .describe_bundle(bundle.registers, self.sites.len() as u32);
        self.site_bytes += 2 * bundle.bytes();
        self.sites.push(Site::Bundle {
            bundle: bundle.clone(),
            generation,
            patch: header + descriptor::BODY as Address,
        });
        self.bundles.insert(bundle, header);
        header
    }

    /// Ends the path in the general way: allocate, push, enter.
    fn call(&mut self, mut path: Path, target: Value) {
        let mut operands = std::mem::take(&mut path.arguments);
        let is_function = self
            .block_of_value(&path, target)
            .is_some_and(|id| self.blocks.get(id).is_function());
        match target {
            Value::Closure(at) if is_function && operands.is_empty() => {
                let captures = path.captures(at).to_vec();
                self.place(&mut path, &captures);
                self.code.emit_list(
                    Family::MAKE_RETURN,
                    &[header_of(path.block(at))],
                    path.cells(&captures),
                );
            }
            Value::Cell(cell) if is_function && operands.is_empty() => {
                self.code.emit(Op::Return, &[cell])
            }
            _ => {
                operands.push(target);
                self.place(&mut path, &operands);
                operands.pop();
                self.code
                    .emit_list(Family::CALL, &[path.cell(target)], path.cells(&operands));
            }
        }
    }

    /// Ends the path with a call to a known function, with its arguments in registers.
    fn jump(&mut self, mut path: Path, block: BlockId, function: Value) {
        let closure = (!self.blocks.get(block).is_global()).then_some(function);
        let in_registers = path
            .arguments
            .len()
            .min(MAX_JUMP_OPERANDS - closure.iter().len());
        if in_registers < self.blocks.get(block).arity as usize || self.site_bytes >= MAX_SITE_BYTES
        {
            return self.call(path, function);
        }
        let mut values = std::mem::take(&mut path.arguments);
        let on_stack = values.len() - in_registers;
        values.extend(closure);
        self.place(&mut path, &values);
        let (pushed, operands) = values.split_at_mut(on_stack);
        operands.reverse();
        if !pushed.is_empty() {
            self.code.emit_list(Family::PUSH, &[], path.cells(pushed));
        }
        let (patch, count) = (self.code.here() + 1, operands.len() as u32);
        let linked = self.versions.get(&(block, count)).copied();
        self.code.words.extend([
            ops::jump(operands.len()),
            linked.unwrap_or(patch + 1 + count),
        ]);
        self.code.words.extend(path.cells(operands));
        if linked.is_none() {
            self.emit_site(Site::Jump {
                block,
                operands: count,
                patch,
            });
        }
    }

    fn emit_case(&mut self, path: Path, object: Cell, fields: Cell) {
        let at = self.code.here();
        let (no_header, stub) = (header::FORWARDED, at + case::STUB as Address);
        self.code.emit(Op::Case, &[object, fields]);
        self.code
            .words
            .extend(case::ARMS.map(|_| [no_header, stub]).as_flattened());
        self.code.words.extend([stub, stub, 0]);
        self.emit_site(Site::Case {
            path,
            at,
            tries: 0,
            arms: 0,
        });
    }

    /// Adds to a `Case` what it needs for the object that it has just met.
    fn extend_case(&mut self, site: u32, heap: &Heap) {
        let Site::Case {
            ref path,
            at,
            tries,
            arms,
        } = self.sites[site as usize]
        else {
            unreachable!()
        };
        let (mut path, start, stub) = (path.clone(), self.code.here(), at + case::STUB as Address);
        let word = |offset: usize| at as usize + offset;
        let object = self.code.words[word(case::OBJECT)];
        let found = heap.word(heap.word(object, 0), 0);
        if self.code.is_thunk(found) {
            self.code.words[word(case::IF_THUNK)] = start;
            let mut live = path.live_registers();
            live.retain(|register| *register != object);
            self.code
                .emit_list(Family::EVAL, &[object], live.iter().copied());
            return self.code.emit_list(Family::RESUME, &[at], live.into_iter());
        }
        let patience = self.patience.unwrap_or(0);
        if self.code.words[word(case::OTHERWISE)] == stub {
            self.code.words[word(case::OTHERWISE)..=word(case::PATIENCE)]
                .copy_from_slice(&[start, patience]);
            return self.call(path, Value::Cell(object));
        }
        let inlinable =
            block_of(found).filter(|id| self.can_inline(&path, *id, Value::Cell(object)));
        let gets_arm =
            (inlinable.is_some() || found == header::PARTIAL) && self.site_bytes < MAX_SITE_BYTES;
        if let Site::Case { tries, arms, .. } = &mut self.sites[site as usize] {
            *tries += 1;
            *arms += usize::from(gets_arm);
        }
        self.code.words[word(case::PATIENCE)] = patience.max(1).saturating_mul(2 << tries.min(30));
        if gets_arm {
            let arm = word(case::ARMS[arms % case::ARMS.len()]);
            self.code.words[arm..arm + 2].copy_from_slice(&[found, start]);
            let fields = self.code.words[word(case::FIELDS)];
            let target = if let Some(id) = inlinable {
                path.known.push((object, id));
                self.inline(&mut path, id, Value::Cell(object), Some(fields))
            } else {
                path.arguments.push(Value::Cell(fields + 1));
                Value::Cell(fields)
            };
            self.follow(path, target);
        } else if arms == 0
            && tries == FRUITLESS_TRIES
            && self.code.words[word(case::IF_THUNK)] == stub
        {
            // No `Resume` refers to it, so the general call can take its place if that fits.
            self.call(path, Value::Cell(object));
            let general = self.code.words.split_off(start as usize);
            if general.len() <= case::STUB {
                self.code.words[word(0)..word(general.len())].copy_from_slice(&general);
            }
        }
    }
}
