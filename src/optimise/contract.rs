//! Contracts the redexes of birds that copy nothing. Each step removes a bird, so the whole
//! takes linear time. No step crosses a lambda, so de Bruijn indices stay as they are.

use crate::term::{Combinator, Token};

const MAX_ARITY: usize = 5;

/// A position among the nodes. The first nodes are the combinators, in order.
type Id = u32;

#[derive(Clone, Copy)]
struct Node {
    token: Token,
    children: [Id; 2],
    /// How many more arguments make it a redex that copies nothing; 0 if none do.
    lacks: u8,
}

#[derive(Clone, Copy)]
enum Task {
    Push(Id),
    /// Pop a function, then its argument, and push the contracted application.
    Apply,
}

struct Contractor {
    nodes: Vec<Node>,
    /// Nodes that a contraction has used up. Reusing them keeps the work in the cache.
    unused: Vec<Id>,
    bodies: Vec<&'static [Token]>,
    tasks: Vec<Task>,
    values: Vec<Id>,
}

const fn id(bird: Combinator) -> Id {
    bird.index() as Id
}

pub fn contract(tokens: &[Token]) -> Vec<Token> {
    let birds = (0..Combinator::COUNT).map(Combinator::from_index);
    let leaf = |bird: Combinator| Node {
        token: Token::Combinator(bird),
        children: [0; 2],
        lacks: affine_arity(bird),
    };
    let mut contractor = Contractor {
        nodes: birds.clone().map(leaf).collect(),
        unused: Vec::new(),
        bodies: birds.map(Combinator::body).collect(),
        tasks: Vec::new(),
        values: Vec::new(),
    };
    for &token in tokens.iter().rev() {
        let node = match token {
            Token::Combinator(bird) => id(bird),
            Token::App => contractor.apply_top(),
            _ => {
                let body = if token == Token::Lam {
                    contractor.pop()
                } else {
                    0
                };
                contractor.add(Node {
                    token,
                    children: [body, 0],
                    lacks: 0,
                })
            }
        };
        contractor.values.push(node);
    }
    let mut contracted = Vec::new();
    while let Some(next) = contractor.values.pop() {
        let Node {
            token, children, ..
        } = contractor.nodes[next as usize];
        contracted.push(token);
        contractor
            .values
            .extend(children[..token.children()].iter().rev());
    }
    contracted
}

/// The arity of a bird that uses no argument twice, and 0 for the others.
fn affine_arity(bird: Combinator) -> u8 {
    let body = bird.body();
    let is_affine = body.iter().enumerate().all(|(at, token)| match token {
        Token::App => true,
        Token::Var(_) => !body[..at].contains(token),
        _ => false,
    });
    if is_affine { bird.arity() as u8 } else { 0 }
}

impl Contractor {
    #[inline(always)]
    fn pop(&mut self) -> Id {
        self.values.pop().expect("every task leaves one value")
    }

    #[inline(always)]
    fn add(&mut self, node: Node) -> Id {
        if let Some(unused) = self.unused.pop() {
            self.nodes[unused as usize] = node;
            return unused;
        }
        self.nodes.push(node);
        self.nodes.len() as Id - 1
    }

    #[inline(always)]
    fn app(&mut self, function: Id, argument: Id) -> Id {
        let lacks = self.nodes[function as usize].lacks.saturating_sub(1);
        self.add(Node {
            token: Token::App,
            children: [function, argument],
            lacks,
        })
    }

    /// The x of `bird x`.
    #[inline(always)]
    fn argument_of(&self, bird: Combinator, node: Id) -> Option<Id> {
        let Node {
            token,
            children: [function, argument],
            ..
        } = self.nodes[node as usize];
        (function == id(bird) && matches!(token, Token::App)).then_some(argument)
    }

    /// Applies the top value to the one under it, and contracts until nothing is left to contract.
    #[inline(always)]
    fn apply_top(&mut self) -> Id {
        loop {
            let (function, argument) = (self.pop(), self.pop());
            if let Some(result) = self.step(function, argument) {
                if self.tasks.is_empty() {
                    return result;
                }
                self.values.push(result);
            }
            while let Some(Task::Push(node)) = self.tasks.pop() {
                self.values.push(node);
            }
        }
    }

    /// Returns the contracted application, or else leaves tasks, ending in `Apply`, that make it.
    #[inline(always)]
    fn step(&mut self, function: Id, argument: Id) -> Option<Id> {
        if function == id(Combinator::I) {
            return Some(argument);
        }
        if self.nodes[function as usize].lacks == 1 {
            return self.instantiate(function, argument);
        }
        let constant = self.argument_of(Combinator::K, argument);
        Some(
            match (self.argument_of(Combinator::S, function), constant) {
                // S K y = I
                (Some(first), _) if first == id(Combinator::K) => id(Combinator::I),
                // S x (K y) = C x y
                (Some(x), Some(y)) => {
                    let flipped = self.app(id(Combinator::C), x);
                    self.app(flipped, y)
                }
                // S (K x) = B x
                (None, Some(x)) if function == id(Combinator::S) => {
                    self.unused.push(argument);
                    self.app(id(Combinator::B), x)
                }
                _ => self.app(function, argument),
            },
        )
    }

    #[inline(always)]
    fn instantiate(&mut self, mut head: Id, last: Id) -> Option<Id> {
        // From last to first, which is the order of de Bruijn indices.
        let mut arguments = [last; MAX_ARITY];
        for argument in &mut arguments[1..] {
            if (head as usize) < Combinator::COUNT {
                break;
            }
            self.unused.push(head);
            [head, *argument] = self.nodes[head as usize].children;
        }
        for token in self.bodies[head as usize] {
            match *token {
                Token::Var(index) if self.bodies[head as usize].len() == 1 => {
                    return Some(arguments[index as usize]);
                }
                Token::Var(index) => self.tasks.push(Task::Push(arguments[index as usize])),
                _ => self.tasks.push(Task::Apply),
            }
        }
        None
    }
}
