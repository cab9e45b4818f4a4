//! Trees of combinators and variables, and the walk that abstracts a variable from one.

use crate::error::{Error, Result};
use crate::limits;
use crate::message::{Message, Setting};
use crate::term::{Combinator, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BirdTree(u32);

/// Nodes are kept to 16 bytes, since a term at the limit has 32 million.
#[derive(Clone, Copy)]
struct ApplicationNode {
    /// For an application, its function and argument. For a constant, its position in
    /// [`Forest::constants`].
    parts: [u32; 2],
    /// From the lowest bit: [`Self::level`], [`Self::lacks`] and [`Self::has_work`].
    facts: u32,
    leaves: u32,
}

const LEVEL_BITS: u32 = 27;
const MAX_LACKED: u32 = 15;
const _: () = assert!(limits::TERM_NODES < 1 << LEVEL_BITS);

fn facts(level: u32, lacks: u32, has_work: bool) -> u32 {
    level | lacks.min(MAX_LACKED) << LEVEL_BITS | u32::from(has_work) << 31
}

impl ApplicationNode {
    /// The deepest variable in it, counting from 1; or 0 if it is closed.
    fn level(&self) -> u32 {
        self.facts % (1 << LEVEL_BITS)
    }

    /// How many more arguments it is known to need before it does anything.
    fn lacks(&self) -> u32 {
        self.facts >> LEVEL_BITS & MAX_LACKED
    }

    /// Whether it has a call, outside any function, that may have all its arguments.
    fn has_work(&self) -> bool {
        self.facts >> 31 == 1
    }
}

/// What abstraction may lift out of a lambda because it does not mention the variable.
///
/// All calls of the lambda share what is lifted. If that is work, it cuts the function into pieces
/// that no optimiser may join again, since the sharing might be needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lifting {
    Anything,
    OnlyValues,
}

/// One side of an application from which a variable is being abstracted.
#[derive(Clone, Copy)]
pub enum Side {
    /// It does not have the variable.
    Without(BirdTree),
    /// It is the variable.
    Variable,
    /// It has the variable, and this is its abstraction.
    With(BirdTree),
}

/// How to abstract from an application that has the variable.
pub trait Rules {
    fn application(&self, forest: &mut Forest, function: Side, argument: Side) -> BirdTree;

    /// The same for `prefix function argument`, where the prefix is closed and the function is not.
    fn prefixed(
        &self,
        forest: &mut Forest,
        prefix: BirdTree,
        function: Side,
        argument: Side,
    ) -> BirdTree {
        let function = match function {
            Side::Without(function) => Side::Without(forest.apply(prefix, [function])),
            _ => Side::With(self.application(forest, Side::Without(prefix), function)),
        };
        self.application(forest, function, argument)
    }
}

/// A step of abstraction.
enum AbstractionTask {
    Visit(BirdTree),
    /// With any prefix, and whether applying that to the function would be work.
    Combine(Option<BirdTree>, bool),
}

pub struct Forest {
    /// Empty lists, kept for their memory.
    scratch: (Vec<AbstractionTask>, Vec<Side>),
    nodes: Vec<ApplicationNode>,
    constants: Vec<Token>,
    /// The applications that abstraction has used up, as a list through their first part.
    unused: Option<BirdTree>,
    /// How many nodes have ever been made, which bounds the time.
    made: usize,
    leaves_made: usize,
    max_bytes: usize,
}

impl From<Combinator> for BirdTree {
    fn from(bird: Combinator) -> Self {
        Self(bird.index() as u32)
    }
}

impl BirdTree {
    pub fn as_bird(self) -> Option<Combinator> {
        ((self.0 as usize) < Combinator::COUNT).then(|| Combinator::from_index(self.0 as usize))
    }
}

impl Forest {
    /// Starts with a leaf for each combinator, so that equal leaves are the same tree.
    pub fn new(max_bytes: usize) -> Self {
        let mut forest = Self {
            scratch: Default::default(),
            nodes: Vec::new(),
            constants: Vec::new(),
            unused: None,
            made: 0,
            leaves_made: 0,
            max_bytes,
        };
        for index in 0..Combinator::COUNT {
            forest.constant(Token::Combinator(Combinator::from_index(index)));
        }
        forest
    }

    fn add(&mut self, parts: [u32; 2], facts: u32, leaves: u32) -> BirdTree {
        let node = ApplicationNode {
            parts,
            facts,
            leaves,
        };
        self.made += 1;
        self.leaves_made += usize::from(leaves == 1);
        let Some(tree) = self.unused else {
            self.nodes.push(node);
            return BirdTree(self.nodes.len() as u32 - 1);
        };
        let next = std::mem::replace(&mut self.nodes[tree.0 as usize], node).parts[0];
        self.unused = (next != 0).then_some(BirdTree(next));
        tree
    }

    /// Only leaves and closed trees are shared, so an application with a variable can be reused.
    fn give_up(&mut self, application: BirdTree) {
        if self.is_closed(application) {
            return;
        }
        self.nodes[application.0 as usize].parts[0] =
            self.unused.replace(application).map_or(0, |next| next.0);
    }

    fn node(&self, tree: BirdTree) -> &ApplicationNode {
        &self.nodes[tree.0 as usize]
    }

    fn constant(&mut self, token: Token) -> BirdTree {
        self.constants.push(token);
        let arity = match token {
            Token::Combinator(bird) => bird.arity() as u32,
            _ => 0,
        };
        self.add(
            [self.constants.len() as u32 - 1, 0],
            facts(0, arity, false),
            1,
        )
    }

    pub fn leaf(&mut self, token: Token) -> BirdTree {
        match token {
            Token::Combinator(bird) => bird.into(),
            _ => self.constant(token),
        }
    }

    /// One that is known to be a function of so many arguments, or with 0, that is not.
    pub fn variable(&mut self, level: u32, arity: u32) -> BirdTree {
        self.add([0; 2], facts(level, arity, false), 1)
    }

    /// How many arguments a tree is known to take before it does any work.
    pub fn arity(&self, tree: BirdTree) -> u32 {
        let node = self.node(tree);
        if node.has_work() { 0 } else { node.lacks() }
    }

    /// Notes that the compiler will see a tree as a value, which takes at least so many arguments.
    pub fn mark_as_value(&mut self, tree: BirdTree, arity: u32) {
        let arity = arity.max(self.arity(tree));
        let node = &mut self.nodes[tree.0 as usize];
        if node.leaves > 1 {
            node.facts = facts(node.level(), arity, false);
        }
    }

    pub fn apply<const N: usize>(
        &mut self,
        function: impl Into<BirdTree>,
        arguments: [BirdTree; N],
    ) -> BirdTree {
        arguments
            .into_iter()
            .fold(function.into(), |function, argument| {
                let (left, right) = (self.node(function), self.node(argument));
                self.add(
                    [function.0, argument.0],
                    facts(
                        left.level().max(right.level()),
                        left.lacks().saturating_sub(1),
                        left.lacks() <= 1 || left.has_work() || right.has_work(),
                    ),
                    left.leaves.saturating_add(right.leaves),
                )
            })
    }

    pub fn split(&self, tree: BirdTree) -> Option<(BirdTree, BirdTree)> {
        let ApplicationNode { parts, leaves, .. } = *self.node(tree);
        (leaves > 1).then_some((BirdTree(parts[0]), BirdTree(parts[1])))
    }

    pub fn is_closed(&self, tree: BirdTree) -> bool {
        self.node(tree).level() == 0
    }

    pub fn leaves(&self, tree: BirdTree) -> u32 {
        self.node(tree).leaves
    }

    /// Whether it is a bird with too few arguments. Only then is it equal to `λx.tree x`.
    pub fn is_function(&self, tree: BirdTree) -> bool {
        let spine = std::iter::successors(Some(tree), |tree| Some(self.split(*tree)?.0));
        spine
            .take(5)
            .enumerate()
            .any(|(arguments, head)| head.as_bird().is_some_and(|bird| arguments < bird.arity()))
    }

    /// The tree of `side`'s abstraction.
    pub fn abstraction(&mut self, side: Side) -> BirdTree {
        match side {
            Side::Without(tree) => self.apply(Combinator::K, [tree]),
            Side::Variable => Combinator::I.into(),
            Side::With(tree) => tree,
        }
    }

    /// A tree that, applied to the deepest variable `level`, gives `body`. Only the nodes that have
    /// the variable are visited, and those that must not be lifted.
    pub fn abstract_from(
        &mut self,
        body: BirdTree,
        level: u32,
        rules: &impl Rules,
        lifting: Lifting,
    ) -> Result<BirdTree> {
        let is_work = |node: &ApplicationNode| lifting == Lifting::OnlyValues && node.has_work();
        let is_lifted = |node: &ApplicationNode| node.level() != level && !is_work(node);
        let (mut tasks, mut sides) = std::mem::take(&mut self.scratch);
        tasks.push(AbstractionTask::Visit(body));
        while let Some(task) = tasks.pop() {
            match task {
                AbstractionTask::Visit(tree) if is_lifted(self.node(tree)) => {
                    sides.push(Side::Without(tree))
                }
                AbstractionTask::Visit(tree) => match self.split(tree) {
                    None => sides.push(Side::Variable),
                    Some((function, argument)) => {
                        let whole = *self.node(function);
                        let must_stay = whole.level() != level && is_work(&whole);
                        let parts = self.split(function).filter(|(prefix, rest)| {
                            let is_scaffolding = self.is_closed(*prefix) && !self.is_closed(*rest);
                            is_lifted(self.node(*prefix)) && (is_scaffolding || must_stay)
                        });
                        self.give_up(tree);
                        let function = parts.map_or(function, |(_, rest)| {
                            self.give_up(function);
                            rest
                        });
                        tasks.extend([
                            AbstractionTask::Combine(parts.map(|(prefix, _)| prefix), must_stay),
                            AbstractionTask::Visit(argument),
                            AbstractionTask::Visit(function),
                        ]);
                    }
                },
                AbstractionTask::Combine(prefix, must_stay) => {
                    let [function, argument] = sides[sides.len() - 2..] else {
                        unreachable!()
                    };
                    sides.truncate(sides.len() - 2);
                    // Taking the argument for a function of the variable keeps the call waiting for that.
                    let argument = match (function, argument) {
                        (Side::Without(_), Side::Without(_)) => {
                            Side::With(self.abstraction(argument))
                        }
                        (Side::Without(_), Side::Variable) if must_stay => {
                            Side::With(self.abstraction(argument))
                        }
                        _ => argument,
                    };
                    sides.push(Side::With(match prefix {
                        Some(prefix) => rules.prefixed(self, prefix, function, argument),
                        None => rules.application(self, function, argument),
                    }));
                    self.check_growth()?;
                }
            }
        }
        let whole = sides.pop().expect("the body has been visited");
        self.scratch = (tasks, sides);
        Ok(self.abstraction(whole))
    }

    fn check_growth(&self) -> Result<()> {
        // A node in use is an application of the result, and so stands for two of its tokens.
        check_size(
            self.made
                .max(2 * self.nodes.len().saturating_sub(self.leaves_made)),
        )?;
        self.check_memory(0)
    }

    fn check_memory(&self, tokens: usize) -> Result<()> {
        if size_of_val(self.nodes.as_slice()) + tokens * size_of::<Token>() > self.max_bytes {
            return Err(Error::limit(Message::about(
                "out of memory: as combinators, the term needs more than the memory limit",
                Setting::MaxMemory,
            )));
        }
        Ok(())
    }

    /// The tokens of a closed tree.
    pub fn tokens(&self, tree: BirdTree) -> Result<impl Iterator<Item = Token>> {
        check_size(2 * self.leaves(tree) as usize)?;
        self.check_memory(2 * self.leaves(tree) as usize)?;
        let mut pending = vec![tree];
        Ok(std::iter::from_fn(move || {
            let tree = pending.pop()?;
            Some(match self.split(tree) {
                Some((function, argument)) => {
                    pending.extend([argument, function]);
                    Token::App
                }
                None => self.constants[self.node(tree).parts[0] as usize],
            })
        }))
    }
}

pub fn check_size(nodes: usize) -> Result<()> {
    if nodes > limits::TERM_NODES {
        return Err(Error::input(format!(
            "as combinators, the term needs more than the limit of {} nodes",
            limits::TERM_NODES
        )));
    }
    Ok(())
}
