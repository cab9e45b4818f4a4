//! Trees of combinators and variables, and the walk over them that every kind of bracket abstraction shares.
//!
//! To *abstract* the variable x from a tree is to find a tree without x that gives the original when it is
//! applied to x. [`Forest::abstract_from`] finds the applications that contain x, and a set of [`Rules`]
//! picks the combinator for each:
//!
//! ```text
//! before:  f (g x)
//! after:   B f g        or  S (K f) g  with only S, K and I
//! ```
//!
//! A variable is named by its *level*: 1 for the variable of the outermost lambda, 2 for the next, and so on.
//! Variables must be abstracted from the highest level down. A subtree without x is normally kept whole,
//! which lifts it out of the lambda. [`Lifting`] says when that must not happen.

use crate::error::{Error, Result};
use crate::limits;
use crate::message::{Message, Setting};
use crate::term::{Combinator, Token};

/// A tree of combinators and variables, as the index of its root in a [`Forest`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BirdTree(u32);

/// One node of a tree: an application, a constant or a variable. It is packed into 16 bytes, because a term
/// at the size limit has 32 million applications.
#[derive(Clone, Copy)]
struct ApplicationNode {
    /// For an application, the indices of its function and its argument. For a constant, `parts[0]` is its
    /// index in [`Forest::constants`].
    parts: [u32; 2],
    /// Three packed fields: [`Self::level`] in the low 27 bits, [`Self::lacks`] in the next 4, and
    /// [`Self::has_work`] in the top bit.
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
    /// The highest level of any variable in the tree, where the variable of the outermost lambda has level 1.
    /// It is 0 if the tree has no variable.
    fn level(&self) -> u32 {
        self.facts % (1 << LEVEL_BITS)
    }

    /// How many more arguments the tree is known to need before it can reduce. It is 2 for `B f`, since `B`
    /// takes three.
    fn lacks(&self) -> u32 {
        self.facts >> LEVEL_BITS & MAX_LACKED
    }

    /// Whether evaluating the tree may take work: it contains a call that may have all its arguments, outside
    /// any function. That is true of `K a b`, and false of `K a`.
    fn has_work(&self) -> bool {
        self.facts >> 31 == 1
    }
}

/// Which subterms bracket abstraction may lift out of a lambda, if they do not use the lambda's variable.
///
/// Shortening `λx.f a x` to `f a` lifts `f a` out, so that all calls of the lambda share it. The optimiser
/// cannot in general move such a computation back in, since the program might need the sharing, and the
/// function then runs more slowly. `OnlyValues` spends extra birds to keep each computation inside its
/// lambda.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lifting {
    Anything,
    OnlyValues,
}

/// The function or the argument of an application, classified by how it uses the variable that is being
/// abstracted.
#[derive(Clone, Copy)]
pub enum Side {
    /// This tree does not contain the variable that is being abstracted.
    Without(BirdTree),
    /// The side is just the variable that is being abstracted.
    Variable,
    /// The side contains the variable, which has already been abstracted from it. Applying this tree to the
    /// variable gives the side back.
    With(BirdTree),
}

/// The rules of one kind of bracket abstraction: which combinators carry a variable into an application.
pub trait Rules {
    /// Returns a tree that, when applied to the variable that is being abstracted, gives `function argument`.
    fn application(&self, forest: &mut Forest, function: Side, argument: Side) -> BirdTree;

    /// Returns a tree that, when applied to the variable that is being abstracted, gives
    /// `prefix function argument`. `prefix` does not contain the variable. It is usually the birds that were
    /// put in for earlier variables.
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

/// An entry on the explicit stack with which [`Forest::abstract_from`] walks a tree.
enum AbstractionTask {
    Visit(BirdTree),
    /// Pops the abstracted function and argument of an application, and combines them by the [`Rules`]. The
    /// first field is `prefix`, if the application has the form `prefix function argument`. The second is
    /// true if `prefix function` is a computation that must not be lifted out of the lambda.
    Combine(Option<BirdTree>, bool),
}

pub struct Forest {
    /// The two stacks of `abstract_from`. They are empty between calls, and are kept to save allocating them
    /// again.
    scratch: (Vec<AbstractionTask>, Vec<Side>),
    nodes: Vec<ApplicationNode>,
    constants: Vec<Token>,
    /// The head of a free list of application nodes that abstraction has replaced. Each links to the next
    /// through `parts[0]`, and 0 ends the list.
    unused: Option<BirdTree>,
    /// How many nodes have been made, counting each reuse of a freed node. Limiting this number limits the
    /// time that a translation takes.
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
    /// Makes a forest that may use `max_bytes` of memory. It starts with one leaf for each combinator, at the
    /// combinator's index, so two leaves for the same combinator are always the same `BirdTree`.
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

    /// Puts the node `application` on the free list, unless it is closed. A closed tree may have several
    /// parents, but an application that contains a variable has only one, so nothing else refers to it.
    fn recycle(&mut self, application: BirdTree) {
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

    /// Makes a leaf for the variable at `level`. `arity` is how many arguments its value is known to take
    /// before it does any work, or 0 if nothing is known.
    pub fn variable(&mut self, level: u32, arity: u32) -> BirdTree {
        self.add([0; 2], facts(level, arity, false), 1)
    }

    /// How many arguments a tree is known to take before it does any work.
    pub fn arity(&self, tree: BirdTree) -> u32 {
        let node = self.node(tree);
        if node.has_work() { 0 } else { node.lacks() }
    }

    /// Records that `tree` takes no work to evaluate, and needs at least `arity` arguments before it does
    /// any. It is for a tree that stands for a function, which the optimiser will turn back into a lambda,
    /// even if its birds look like a computation.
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

    /// Whether `tree` is a bird with fewer arguments than its arity, such as `K a`. Only such a tree is known
    /// to be β-equal to `λx.tree x`.
    pub fn is_function(&self, tree: BirdTree) -> bool {
        let spine = std::iter::successors(Some(tree), |tree| Some(self.split(*tree)?.0));
        spine
            .take(5)
            .enumerate()
            .any(|(arguments, head)| head.as_bird().is_some_and(|bird| arguments < bird.arity()))
    }

    /// Returns a tree that gives `side` when it is applied to the variable that is being abstracted: `K side`
    /// if the side lacks the variable, and `I` if it is the variable.
    pub fn abstraction(&mut self, side: Side) -> BirdTree {
        match side {
            Side::Without(tree) => self.apply(Combinator::K, [tree]),
            Side::Variable => Combinator::I.into(),
            Side::With(tree) => tree,
        }
    }

    /// Bracket abstraction: returns a tree that gives `body` when it is applied to the variable at `level`.
    /// That must be the highest level in `body`. Only the nodes that contain the variable are visited, and
    /// the computations that `lifting` keeps inside the lambda.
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
                        self.recycle(tree);
                        let function = parts.map_or(function, |(_, rest)| {
                            self.recycle(function);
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
                    // In these two cases the usual rule would lift a computation out of the lambda. Treating
                    // the argument as a function of the variable prevents that: `λx.f a` becomes `B f (K a)`,
                    // and not `K (f a)`, so `f` is called only once `x` is given.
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
        // The limit applies both to the nodes ever made and to the size of the result. Each application node
        // in use ends up in the result, where it accounts for two tokens: itself and one leaf.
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

    /// Returns the tokens of `tree` in prefix order. Every bound variable must have been abstracted from it.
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
