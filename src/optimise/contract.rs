//! Contracts the redexes of birds that copy nothing. Each step removes a bird, so the whole
//! takes linear time.

use crate::ir::{Expr, Graph, View};
use crate::term::{Combinator, Token};

const MAX_ARITY: usize = 5;

enum Task {
    Push(Expr),
    /// Pop a function, then its argument, and push the contracted application.
    Apply,
}

struct Contractor<'a> {
    graph: &'a mut Graph,
    /// The arity of each bird that uses no argument twice, and 0 for the others.
    affine_arity: Vec<usize>,
    tasks: Vec<Task>,
    values: Vec<Expr>,
}

/// `graph` must be fresh from tokens, so that every application comes before those inside it.
pub fn contract(graph: &mut Graph) {
    let original = graph.applications.len();
    let affine_arity = (0..Combinator::COUNT)
        .map(Combinator::from_index)
        .map(affine_arity)
        .collect();
    let mut contractor = Contractor {
        graph,
        affine_arity,
        tasks: Vec::new(),
        values: Vec::new(),
    };
    let mut results = vec![Expr::UNSET; original];
    let result_of = |results: &[Expr], expr: Expr| match expr.view() {
        View::App(at) => results[at],
        _ => expr,
    };
    for at in (0..original).rev() {
        let [function, argument] =
            contractor.graph.applications[at].map(|part| result_of(&results, part));
        results[at] = contractor.apply(function, argument);
    }
    for place in graph.bodies.iter_mut().chain([&mut graph.root]) {
        *place = result_of(&results, *place);
    }
}

fn affine_arity(bird: Combinator) -> usize {
    let body = bird.body();
    let is_affine = body.iter().enumerate().all(|(at, token)| match token {
        Token::App => true,
        Token::Var(_) => !body[..at].contains(token),
        _ => false,
    });
    if is_affine { bird.arity() } else { 0 }
}

impl Contractor<'_> {
    /// Applies one contracted term to another.
    fn apply(&mut self, function: Expr, argument: Expr) -> Expr {
        self.step(function, argument);
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Push(expr) => self.values.push(expr),
                Task::Apply => {
                    let (function, argument) = (self.pop(), self.pop());
                    self.step(function, argument);
                }
            }
        }
        self.pop()
    }

    fn pop(&mut self) -> Expr {
        self.values.pop().expect("every task leaves one value")
    }

    fn step(&mut self, function: Expr, argument: Expr) {
        // The arguments from last to first, which is the order of de Bruijn indices.
        let mut arguments = [argument; MAX_ARITY];
        let (mut head, mut count) = (function, 1);
        while count < MAX_ARITY
            && let Some([inner, earlier]) = self.graph.split(head)
        {
            (head, arguments[count]) = (inner, earlier);
            count += 1;
        }
        let bird = head.as_bird();
        if let Some(bird) = bird
            && self.affine_arity[bird.index()] == count
        {
            self.tasks
                .extend(bird.body().iter().map(|token| match token {
                    Token::Var(index) => Task::Push(arguments[*index as usize]),
                    _ => Task::Apply,
                }));
            return;
        }
        let result = match (bird, count, self.constant_function(argument)) {
            // S (K x) = B x
            (Some(Combinator::S), 1, Some(x)) => self.graph.app(Expr::bird(Combinator::B), x),
            // S K y = I
            (Some(Combinator::S), 2, _) if arguments[1].as_bird() == Some(Combinator::K) => {
                Expr::bird(Combinator::I)
            }
            // S x (K y) = C x y
            (Some(Combinator::S), 2, Some(y)) => {
                let flipped = self.graph.app(Expr::bird(Combinator::C), arguments[1]);
                self.graph.app(flipped, y)
            }
            _ => self.graph.app(function, argument),
        };
        self.values.push(result);
    }

    /// The x of `K x`.
    fn constant_function(&self, expr: Expr) -> Option<Expr> {
        let [function, argument] = self.graph.split(expr)?;
        (function.as_bird() == Some(Combinator::K)).then_some(argument)
    }
}
