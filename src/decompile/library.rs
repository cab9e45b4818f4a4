//! The standard library, analysed in the same way as a program, with the form of each closed term in it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::analysis::Analysis;
use super::forms::{Callee, Form, Forms, Letter, Trie};
use super::tuning::DISTINCTIVE_BODY;
use crate::error::Result;
use crate::ir::Expr;
use crate::language::Language;
use crate::syntax::lambda::{BUNDLED, Surroundings, parse_library};
use crate::syntax::{decode, parse};

/// A function that the library exports.
pub struct Function {
    pub name: String,
    /// Its definition, in the library's graph.
    pub term: Expr,
    /// The number of lambdas that its form starts with.
    pub arity: usize,
    /// The rest of its form.
    body: Vec<Letter>,
}

pub struct StandardLibrary {
    pub analysis: Analysis,
    pub trie: Trie,
    pub forms: Forms,
    functions: Vec<Function>,
    /// For each form, the first of the `functions` that has it. So `fst` wins over `head`, its equal.
    by_form: FxHashMap<Form, usize>,
}

impl StandardLibrary {
    /// Reads the library. If it exports a name that is among the program's `free_variables`, then importing it
    /// would change the program, so the result has no functions.
    pub fn load(free_variables: &[String]) -> Result<Self> {
        const IMPORT: &str = "import std\n";
        let exported = parse_library(
            &decode(IMPORT.as_bytes()),
            Language::Lambda,
            Surroundings::default(),
        )?;
        let names = Vec::from_iter(
            exported
                .members
                .into_iter()
                .filter_map(|member| member.name),
        );
        // The free variable `all` takes every function as an argument, so that none is dead code.
        let text = format!("{IMPORT}all {}", names.join(" "));
        let mut analysis = Analysis::of(parse(text.as_bytes(), Language::Lambda)?.into_term()?)?;

        let mut trie = Trie::default();
        let follow = &mut |from, letter| Some(trie.insert(from, letter));
        let mut forms = Forms::new(&mut analysis, follow)?;
        for part in Vec::from_iter(analysis.graph.walk(analysis.graph.root)) {
            forms.find(&mut analysis, part, follow);
        }

        let mut call = analysis.graph.root;
        while let Some((name, _)) = analysis.graph.as_let(call) {
            call = analysis.graph.body(name);
        }
        let terms = Vec::from_iter(analysis.graph.spine(call).map(|[_, term]| term));
        let is_hidden = free_variables.iter().any(|free| names.contains(free));
        let (mut functions, mut by_form) = (Vec::new(), FxHashMap::default());
        for (name, term) in names
            .into_iter()
            .zip(terms.into_iter().rev())
            .filter(|_| !is_hidden)
        {
            let form = analysis.as_closed(term).and_then(|term| forms.found(term));
            let Some(form) = form.filter(|form| !by_form.contains_key(form)) else {
                continue;
            };
            let mut body = trie.spelling(form);
            let arity = body.iter().take_while(|it| **it == Letter::Lambda).count();
            body.drain(..arity);
            by_form.insert(form, functions.len());
            functions.push(Function {
                name,
                term,
                arity,
                body,
            });
        }
        Ok(Self {
            analysis,
            trie,
            forms,
            functions,
            by_form,
        })
    }

    pub fn with_form(&self, form: Form) -> Option<&Function> {
        Some(&self.functions[*self.by_form.get(&form)?])
    }

    pub fn has(&self, name: &str) -> bool {
        self.functions.iter().any(|function| function.name == name)
    }

    /// The functions whose inlined bodies are worth looking for in a program that has these `recursions`.
    /// Longer bodies come first, since they may contain shorter bodies.
    pub fn inlinable(&self, recursions: &FxHashSet<Form>, has_primitives: bool) -> Vec<&Function> {
        let may_occur = |letter: &Letter| match letter {
            Letter::Call(Callee::Recursion(form), _) => recursions.contains(form),
            Letter::Call(Callee::Primitive(_), _) => has_primitives,
            _ => true,
        };
        let mut found = Vec::from_iter(
            (self.functions.iter())
                .filter(|it| it.is_distinctive() && it.body.iter().all(may_occur)),
        );
        found.sort_by_key(|function| std::cmp::Reverse(function.body.len()));
        found
    }
}

/// The types in the signature of the library's function `name`: those of its parameters, and then that of its
/// result. For `length`, they are `List a` and `Numeral`.
pub fn signature(name: &str) -> Vec<&'static str> {
    let (mut signature, mut depth) = ("", 0);
    for line in BUNDLED.iter().flat_map(|(_, text)| text.lines()) {
        if line
            .strip_prefix(name)
            .is_some_and(|rest| rest.starts_with(' '))
        {
            break;
        }
        signature = line.strip_prefix("-- : ").unwrap_or(signature);
    }
    let is_outer_arrow = |character: char| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        depth == 0 && character == '-'
    };
    signature
        .split(is_outer_arrow)
        .map(|part| part.trim_start_matches('>').trim())
        .collect()
}

impl Function {
    /// The number of lambdas and calls in the function's form, after its parameters.
    pub fn body_length(&self) -> usize {
        self.body.len()
    }

    /// Whether the function calls a recursion or a primitive.
    pub fn has_recursion(&self) -> bool {
        let is_recursive = |letter: &Letter| {
            matches!(
                letter,
                Letter::Call(Callee::Recursion(_) | Callee::Primitive(_), _)
            )
        };
        self.body.iter().any(is_recursive)
    }

    /// Whether a term that looks like the function's body is likely to be meant as a call of the function.
    /// A function that only passes its parameters on to a recursion is found by its form instead.
    fn is_distinctive(&self) -> bool {
        let passes_on = self.body.len() == self.arity + 1
            && (self.body[1..].iter().zip(0..))
                .all(|(letter, nth)| *letter == Letter::Call(Callee::Parameter(nth), 0));
        let is_long = self.body.len() >= DISTINCTIVE_BODY && self.body.contains(&Letter::Lambda);
        !passes_on && (self.has_recursion() || is_long)
    }
}
