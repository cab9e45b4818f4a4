//! Classes of values: a flow analysis by unification, like type inference without errors.
//!
//! Whatever can turn up in one place is in one class. All the functions of a class share one class
//! of arguments and one of results. Data would spoil that, since `true` returns anything to anyone.
//! So a [`DataValue`] is kept apart, and is run afresh for each call that it can reach.

use std::mem::{swap, take};

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Class(u32);

impl Class {
    fn index(self) -> usize {
        self.0 as usize
    }

    /// The class that was made so many after this one.
    pub fn later(self, count: usize) -> Self {
        Self(self.0 + count as u32)
    }
}

/// What a function takes and gives, or a call.
#[derive(Clone, Copy)]
pub struct Signature {
    pub argument: Class,
    pub result: Class,
}

/// `λa b c.b x y` has one lambda before the chosen one, one after it, and two fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ConstructorShape {
    pub before: u8,
    pub after: u8,
    pub fields: u8,
}

impl ConstructorShape {
    pub fn lambdas(self) -> usize {
        usize::from(self.before) + 1 + usize::from(self.after)
    }

    pub fn parts(self) -> usize {
        self.lambdas() + usize::from(self.fields)
    }
}

/// Data of one shape.
#[derive(Clone, Copy)]
pub struct DataValue {
    pub shape: ConstructorShape,
    /// The first of a row of classes: an empty one that stands for each lambda, and then the fields.
    pub parts: Class,
}

impl DataValue {
    fn fields(self) -> impl Iterator<Item = Class> {
        (self.shape.lambdas()..self.shape.parts()).map(move |nth| self.parts.later(nth))
    }
}

/// What may be so of some value in a class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fact {
    /// It is called more than once.
    Shared,
    /// It comes from outside the program, and so does anything with its arguments.
    Foreign,
    /// It is handed to the outside.
    Escapes,
}

struct Members<'a> {
    function: Option<Signature>,
    data: BumpVec<'a, DataValue>,
    calls: BumpVec<'a, Signature>,
}

enum UnificationTask {
    Unify(Class, Class),
    Run(DataValue, Signature),
}

pub struct ValueClasses<'a> {
    arena: &'a Bump,
    parents: Vec<Class>,
    members: Vec<Option<&'a mut Members<'a>>>,
    tasks: Vec<UnificationTask>,
    results: FxHashMap<[Class; 2], Class>,
    facts: Vec<(Class, Fact)>,
    /// If the first is shared, so is the second.
    implications: Vec<[Class; 2]>,
    /// A measure of the time and memory so far.
    pub work: usize,
}

/// Which classes are shared, once all is known.
pub struct Sharing {
    is_shared: Vec<bool>,
    pub work: usize,
}

impl Sharing {
    pub fn of(&self, class: Class) -> bool {
        self.is_shared[class.index()]
    }
}

impl<'a> ValueClasses<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        Self {
            arena,
            parents: Vec::new(),
            members: Vec::new(),
            tasks: Vec::new(),
            results: FxHashMap::default(),
            facts: Vec::new(),
            implications: Vec::new(),
            work: 0,
        }
    }

    pub fn fresh(&mut self) -> Class {
        self.fresh_row(1)
    }

    pub fn fresh_row(&mut self, count: usize) -> Class {
        let first = Class(self.parents.len() as u32);
        self.parents.extend((0..count).map(|nth| first.later(nth)));
        self.members.resize_with(self.parents.len(), || None);
        self.work += count;
        first
    }

    pub fn unify(&mut self, one: Class, other: Class) {
        self.tasks.push(UnificationTask::Unify(one, other));
    }

    pub fn note(&mut self, class: Class, fact: Fact) {
        self.facts.push((class, fact));
    }

    pub fn shared_with(&mut self, cause: Class, effect: Class) {
        self.implications.push([cause, effect]);
        self.work += 1;
    }

    pub fn add_function(&mut self, class: Class, function: Signature) {
        let members = self.members_of(class);
        match members.function {
            Some(known) => self.unify_calls(known, function),
            None => {
                members.function = Some(function);
                for nth in 0..members.calls.len() {
                    let call = self.members_of(class).calls[nth];
                    self.unify_calls(call, function);
                }
            }
        }
    }

    pub fn add_datum(&mut self, class: Class, datum: DataValue) {
        let class = self.find(class);
        let members = Self::made(&mut self.members[class.index()], self.arena);
        match members.data.iter().find(|known| known.shape == datum.shape) {
            Some(known) => {
                self.tasks.extend((0..datum.shape.parts()).map(|nth| {
                    UnificationTask::Unify(known.parts.later(nth), datum.parts.later(nth))
                }))
            }
            None => {
                members.data.push(datum);
                self.tasks.extend(
                    members
                        .calls
                        .iter()
                        .map(|call| UnificationTask::Run(datum, *call)),
                );
            }
        }
    }

    pub fn add_call(&mut self, class: Class, call: Signature) {
        self.add_call_except(class, call, &[]);
    }

    /// The call has met data of the same shapes as `met` already.
    fn add_call_except(&mut self, class: Class, call: Signature, met: &[DataValue]) {
        let class = self.find(class);
        let members = Self::made(&mut self.members[class.index()], self.arena);
        members.calls.push(call);
        self.work += 1 + members.data.len();
        let is_new = |datum: &&DataValue| met.iter().all(|other| other.shape != datum.shape);
        let data = members.data.iter().filter(is_new);
        self.tasks
            .extend(data.map(|datum| UnificationTask::Run(*datum, call)));
        if let Some(function) = members.function {
            self.unify_calls(call, function);
        }
    }

    fn unify_calls(&mut self, one: Signature, other: Signature) {
        self.unify(one.argument, other.argument);
        self.unify(one.result, other.result);
    }

    fn find(&mut self, mut class: Class) -> Class {
        while self.parents[class.index()] != class {
            let grandparent = self.parents[self.parents[class.index()].index()];
            self.parents[class.index()] = grandparent;
            class = grandparent;
        }
        class
    }

    fn members_of(&mut self, class: Class) -> &mut Members<'a> {
        let class = self.find(class);
        Self::made(&mut self.members[class.index()], self.arena)
    }

    fn made<'m>(
        members: &'m mut Option<&'a mut Members<'a>>,
        arena: &'a Bump,
    ) -> &'m mut Members<'a> {
        members.get_or_insert_with(|| {
            arena.alloc(Members {
                function: None,
                data: BumpVec::new_in(arena),
                calls: BumpVec::new_in(arena),
            })
        })
    }

    fn merge(&mut self, one: Class, other: Class) {
        let (mut kept, mut merged) = (self.find(one), self.find(other));
        if kept == merged {
            return;
        }
        let size = |class: Class| self.members[class.index()].as_ref().map(|m| m.calls.len());
        if size(kept) < size(merged) {
            swap(&mut kept, &mut merged);
        }
        self.parents[merged.index()] = kept;
        let Some(members) = self.members[merged.index()].take() else {
            return;
        };
        if let Some(function) = members.function {
            self.add_function(kept, function);
        }
        for &datum in &members.data {
            self.add_datum(kept, datum);
        }
        for &call in &members.calls {
            self.add_call_except(kept, call, &members.data);
        }
    }

    /// The result of a call that data makes. Making each only once keeps their number finite.
    fn result_of(&mut self, function: Class, argument: Class) -> Class {
        let key = [self.find(function), self.find(argument)];
        if let Some(&result) = self.results.get(&key) {
            return result;
        }
        let result = self.fresh();
        self.results.insert(key, result);
        self.add_call(function, Signature { argument, result });
        result
    }

    /// Gives data one argument.
    fn run(&mut self, datum: DataValue, call: Signature) {
        if let Some(before) = datum.shape.before.checked_sub(1) {
            let rest = DataValue {
                shape: ConstructorShape {
                    before,
                    ..datum.shape
                },
                parts: datum.parts.later(1),
            };
            return self.add_datum(call.result, rest);
        }
        let chosen = datum.fields().fold(call.argument, |function, field| {
            self.result_of(function, field)
        });
        // What is left ignores its arguments.
        let mut rest = call.result;
        for nth in 1..datum.shape.lambdas() {
            for held in [datum.parts.later(nth), call.argument, chosen] {
                self.shared_with(rest, held);
            }
            rest = self.result_of_functions(rest);
        }
        self.unify(rest, chosen);
    }

    /// Puts a function in the class if it has none.
    fn result_of_functions(&mut self, class: Class) -> Class {
        if let Some(function) = self.members_of(class).function {
            return function.result;
        }
        let (argument, result) = (self.fresh(), self.fresh());
        self.add_function(class, Signature { argument, result });
        result
    }

    /// Draws all conclusions, unless the work would pass `max_work`.
    pub fn solve(mut self, max_work: usize) -> Option<Sharing> {
        while let Some(task) = self.tasks.pop() {
            self.work += 1;
            match task {
                _ if self.work + self.tasks.len() > max_work => return None,
                UnificationTask::Unify(one, other) => self.merge(one, other),
                UnificationTask::Run(datum, call) => self.run(datum, call),
            }
        }
        let holds = self.spread_facts();
        let classes = (0..holds.len()).map(|nth| Class(nth as u32));
        let is_shared = classes.map(|class| holds[self.find(class).index()][Fact::Shared as usize]);
        Some(Sharing {
            is_shared: is_shared.collect(),
            work: self.work,
        })
    }

    /// For each class that has not been merged into another, whether each fact holds.
    fn spread_facts(&mut self) -> Vec<[bool; 3]> {
        // The implications of each cause are linked from the last to the first.
        let mut last = vec![None; self.parents.len()];
        let mut effects = Vec::with_capacity(self.implications.len());
        for [cause, effect] in take(&mut self.implications) {
            let previous = last[self.find(cause).index()].replace(effects.len() as u32);
            effects.push((effect, previous));
        }
        let (mut holds, mut pending) = (vec![[false; 3]; last.len()], take(&mut self.facts));
        while let Some((class, fact)) = pending.pop() {
            let class = self.find(class).index();
            if std::mem::replace(&mut holds[class][fact as usize], true) {
                continue;
            }
            let mut note = |class: Class, fact: Fact| pending.push((class, fact));
            let mut next = last[class].filter(|_| fact == Fact::Shared);
            while let Some(at) = next {
                note(effects[at as usize].0, Fact::Shared);
                next = effects[at as usize].1;
            }
            if fact == Fact::Escapes {
                note(Class(class as u32), Fact::Shared);
            }
            if let Some(members) = &self.members[class] {
                members.pass_on(fact, note);
            }
        }
        holds
    }
}

impl Members<'_> {
    /// Notes what follows if the fact holds for their class.
    fn pass_on(&self, fact: Fact, mut note: impl FnMut(Class, Fact)) {
        match fact {
            Fact::Shared => self.data.iter().for_each(|datum| note(datum.parts, fact)),
            Fact::Foreign => {
                for call in &self.calls {
                    note(call.argument, Fact::Escapes);
                    note(call.result, Fact::Foreign);
                }
            }
            Fact::Escapes => {
                if let Some(function) = self.function {
                    note(function.argument, Fact::Foreign);
                    note(function.result, Fact::Escapes);
                }
                for datum in &self.data {
                    (0..datum.shape.parts()).for_each(|nth| note(datum.parts.later(nth), fact));
                }
            }
        }
    }
}
