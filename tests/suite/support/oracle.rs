//! A plain machine for bytecode listings, which counts exactly what a program costs. It shares no code with
//! the real machine, and has none of its shortcuts, so what it counts is the compiler's doing.

use birb::{Language, OptLevel, Program};

use crate::support::compiled;

/// The endless input: 0, 1, 1, 0, 1, 1 and so on, of which nothing is kept.
const INPUT: &str =
    r"(\x.x x) (\from a b c.(\rest z.z a rest) (from from b c a)) (\x y.x) (\x y.y) (\x y.y)";

#[derive(Clone, Copy)]
enum Operand {
    Slot(usize),
    Global(usize),
}

enum Instruction {
    Make(usize, Vec<Operand>),
    Push(Operand),
    Enter(Operand),
}

struct Block {
    /// 0 for a thunk.
    arity: usize,
    code: Vec<Instruction>,
}

type Address = usize;

#[derive(Clone)]
enum Object {
    Closure(usize, Vec<Address>),
    /// A function or a probe, with too few arguments.
    Partial(Address, Vec<Address>),
    /// What the oracle applies a value to, to see which argument the value calls.
    Probe,
    Evaluated(Address),
    Running,
}

enum Frame {
    Argument(Address),
    Update(Address),
}

/// What a run has cost up to one item of its output.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// Runs of a thunk or of a function's body.
    pub evaluations: usize,
    /// The most objects and frames that were ever reachable at a collection.
    pub live: usize,
    /// Arguments that functions have taken. One that waits in a partial application counts once, however
    /// often that is called, so joining two lambdas into one block leaves the count as it is.
    pub beta_steps: isize,
}

#[derive(Default)]
struct Machine {
    blocks: Vec<Block>,
    /// Each block's global comes first, and then two probes.
    heap: Vec<Object>,
    free: Vec<Address>,
    stack: Vec<Frame>,
    /// The rest of the output, while an item is being read.
    held: Option<Address>,
    allocations_until_collection: usize,
    cost: Cost,
}

impl Machine {
    /// Returns the block of the program's term.
    fn load(&mut self, program: &Program) -> usize {
        let (first, mut root) = (self.blocks.len(), 0);
        let operand = |word: &str| match word.split_at(1) {
            ("%", slot) => Operand::Slot(slot.parse().unwrap()),
            (_, block) => Operand::Global(first + block.parse::<usize>().unwrap()),
        };
        let block = |word: &str| first + word[1..].parse::<usize>().unwrap();
        for line in program.disassemble().lines() {
            let instruction = match line.split_whitespace().collect::<Vec<&str>>()[..] {
                [] | ["language", _] => continue,
                ["normalise", term] => {
                    root = block(term);
                    continue;
                }
                [_, "=", "make", made, ref captures @ ..] => {
                    Instruction::Make(block(made), captures.iter().copied().map(operand).collect())
                }
                ["push", value] => Instruction::Push(operand(value)),
                ["enter", value] => Instruction::Enter(operand(value)),
                [_, "thunk" | "function" | "combinator", ref fields @ ..] => {
                    let arity = fields.iter().find_map(|field| field.strip_prefix("arity="));
                    self.heap
                        .push(Object::Closure(self.blocks.len(), Vec::new()));
                    self.blocks.push(Block {
                        arity: arity.map_or(0, |arity| arity.parse().unwrap()),
                        code: Vec::new(),
                    });
                    continue;
                }
                _ => panic!("the oracle does not know `{line}`"),
            };
            self.blocks.last_mut().unwrap().code.push(instruction);
        }
        root
    }

    fn allocate(&mut self, object: Object) -> Address {
        self.allocations_until_collection = self.allocations_until_collection.saturating_sub(1);
        let address = self.free.pop().unwrap_or(self.heap.len());
        self.heap
            .resize(self.heap.len().max(address + 1), Object::Running);
        self.heap[address] = object;
        address
    }

    fn collect(&mut self, node: Address) {
        let fixed = self.blocks.len() + 2;
        let mut is_live = vec![false; self.heap.len()];
        let frames = self
            .stack
            .iter()
            .map(|(Frame::Argument(at) | Frame::Update(at))| *at);
        let mut pending: Vec<Address> = frames.chain(self.held).chain([node]).collect();
        while let Some(at) = pending.pop() {
            match &self.heap[at] {
                _ if std::mem::replace(&mut is_live[at], true) => {}
                Object::Closure(_, captures) => pending.extend(captures),
                Object::Partial(function, arguments) => {
                    pending.extend(arguments.iter().chain([function]))
                }
                Object::Evaluated(value) => pending.push(*value),
                Object::Probe | Object::Running => {}
            }
        }
        self.free = (fixed..self.heap.len())
            .filter(|at| !is_live[*at])
            .collect();
        let live = self.heap.len() - fixed - self.free.len() + self.stack.len();
        self.cost.live = self.cost.live.max(live);
        self.allocations_until_collection = 100 + self.heap.len() / 2;
    }

    /// Applies `node` to the two probes, and returns whether it calls the second, and with what.
    fn probe(&mut self, node: Address, max_evaluations: usize) -> Option<(bool, Vec<Address>)> {
        let first_probe = self.blocks.len();
        self.stack
            .extend([first_probe + 1, first_probe].map(Frame::Argument));
        let (head, arguments) = self.evaluate(node, max_evaluations)?;
        Some((head != first_probe, arguments))
    }

    /// The normal form of `node`, inside lambdas whose `variables` are probes.
    fn normal_form(
        &mut self,
        node: Address,
        variables: &[Address],
        max_evaluations: usize,
    ) -> Option<String> {
        // Reading counts too, since a cyclic value has an endless normal form and needs no evaluation.
        self.cost.evaluations += 1;
        let (head, arguments) = self.evaluate(node, max_evaluations)?;
        let Some(level) = variables.iter().position(|variable| *variable == head) else {
            let variable = self.allocate(Object::Probe);
            let call = self.allocate(Object::Partial(head, arguments));
            self.stack.push(Frame::Argument(variable));
            let inside = [variables, &[variable]].concat();
            return Some(format!(
                "λ{}",
                self.normal_form(call, &inside, max_evaluations)?
            ));
        };
        let read = |argument: Address| self.normal_form(argument, variables, max_evaluations);
        let arguments: Option<String> = arguments.into_iter().map(read).collect();
        Some(format!("({level}{})", arguments?))
    }

    /// Runs until a probe is called or a function lacks arguments, and returns that head with its arguments.
    /// Returns `None` if a thunk needs its own value, or if the run reaches `max_evaluations`.
    fn evaluate(
        &mut self,
        mut node: Address,
        max_evaluations: usize,
    ) -> Option<(Address, Vec<Address>)> {
        while self.cost.evaluations < max_evaluations {
            if self.allocations_until_collection == 0 {
                self.collect(node);
            }
            let (arity, closure) = match self.heap[node].clone() {
                Object::Running => return None,
                Object::Evaluated(value) => {
                    node = value;
                    continue;
                }
                Object::Partial(function, arguments) => {
                    self.cost.beta_steps -= arguments.len() as isize;
                    self.stack
                        .extend(arguments.into_iter().rev().map(Frame::Argument));
                    node = function;
                    continue;
                }
                Object::Closure(block, captures) => {
                    (self.blocks[block].arity, Some((block, captures)))
                }
                Object::Probe => (usize::MAX, None),
            };
            let mut arguments = Vec::new();
            while arguments.len() < arity
                && let Some(&Frame::Argument(argument)) = self.stack.last()
            {
                self.stack.pop();
                arguments.push(argument);
                self.cost.beta_steps += 1;
            }
            match closure {
                Some((block, captures)) if arguments.len() == arity => {
                    node = self.run(block, [vec![node], captures, arguments].concat());
                }
                _ if let Some(Frame::Update(thunk)) = self.stack.pop() => {
                    if !arguments.is_empty() {
                        node = self.allocate(Object::Partial(node, arguments));
                    }
                    self.heap[thunk] = Object::Evaluated(node);
                }
                _ => return Some((node, arguments)),
            }
        }
        None
    }

    /// Returns the object to enter next.
    fn run(&mut self, block: usize, mut slots: Vec<Address>) -> Address {
        self.cost.evaluations += 1;
        if self.blocks[block].arity == 0 {
            self.heap[slots[0]] = Object::Running;
            self.stack.push(Frame::Update(slots[0]));
        }
        for at in 0.. {
            let value = |operand: &Operand| match *operand {
                Operand::Slot(slot) => slots[slot],
                Operand::Global(block) => block,
            };
            match &self.blocks[block].code[at] {
                Instruction::Push(operand) => self.stack.push(Frame::Argument(value(operand))),
                Instruction::Enter(operand) => return value(operand),
                Instruction::Make(made, captures) => {
                    let closure = Object::Closure(*made, captures.iter().map(value).collect());
                    slots.push(self.allocate(closure));
                }
            }
        }
        unreachable!()
    }
}

/// The first `count` bits that a function from an endless stream of bits to another gives, or as many as
/// `max_evaluations` allow. Each comes with what the run has cost by then.
pub fn first_bits(program: &Program, count: usize, max_evaluations: usize) -> Vec<(bool, Cost)> {
    let mut machine = Machine::default();
    let roots =
        [program, &compiled(INPUT, Language::Lambda, OptLevel::O0)].map(|it| machine.load(it));
    machine.heap.extend([Object::Probe, Object::Probe]);
    let [function, input] = roots.map(|block| machine.allocate(Object::Closure(block, Vec::new())));
    let mut stream = machine.allocate(Object::Partial(function, vec![input]));
    let next = || {
        machine.held = None;
        let (_, fields) = machine.probe(stream, max_evaluations)?;
        (stream, machine.held) = (fields[1], Some(fields[1]));
        Some((machine.probe(fields[0], max_evaluations)?.0, machine.cost))
    };
    std::iter::from_fn(next).take(count).collect()
}

/// A closed program's normal form and its cost, if `max_evaluations` are enough.
pub fn normalise(program: &Program, max_evaluations: usize) -> Option<(String, Cost)> {
    let mut machine = Machine {
        allocations_until_collection: usize::MAX,
        ..Machine::default()
    };
    let root = machine.load(program);
    Some((
        machine.normal_form(root, &[], max_evaluations)?,
        machine.cost,
    ))
}
