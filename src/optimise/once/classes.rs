//! A flow analysis by unification, in the style of Steensgaard: finds which closures may be called more than
//! once. It works like type inference with union-find, except that unification never fails.
//!
//! All values that can turn up in the same place are in one *class*. In `f a` and `f b` with the same
//! parameter `f`, for example, `a` and `b` are in one class if `f` can be an ordinary function. All the
//! functions of a class have one class for their arguments and one for their results.
//!
//! Data is not treated as such a function. Otherwise `true a b` here and `true c d` there would put `a` and
//! `c` in one class, and soon most values would be in that class. So a class lists each [`DataValue`]
//! separately, and each call that takes the data apart gets its own result class.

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

    /// The class that was made `count` places after `self`. It selects a class from a row that
    /// [`ValueClasses::fresh_row`] has made.
    pub fn later(self, count: usize) -> Self {
        Self(self.0 + count as u32)
    }
}

/// The classes of the argument and the result, either of a function or of one call.
#[derive(Clone, Copy)]
pub struct Signature {
    pub argument: Class,
    pub result: Class,
}

/// The form of a data value: the numbers of lambdas before and after the one whose parameter it calls, and
/// the number of fields. `λa b c.b x y` has one lambda before, one after, and two fields.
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

/// Stands for all the data values in one class that have the same [`ConstructorShape`].
#[derive(Clone, Copy)]
pub struct DataValue {
    pub shape: ConstructorShape,
    /// The first of `shape.parts()` consecutive classes. The row starts with one class for each lambda of the
    /// data, which has no members and records only whether that lambda is shared. Then comes the class of
    /// each field.
    pub parts: Class,
}

impl DataValue {
    fn fields(self) -> impl Iterator<Item = Class> {
        (self.shape.lambdas()..self.shape.parts()).map(move |nth| self.parts.later(nth))
    }
}

/// A property that holds for a class if it may be true of any value in the class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fact {
    /// The value may be called more than once.
    Shared,
    /// The value comes from outside the program, as the input or a free variable does, so it may do anything
    /// with its arguments.
    Foreign,
    /// The value is passed to code outside the program, which may call it any number of times with any
    /// arguments.
    Escapes,
}

/// What is known about one class: the signature of its functions, its data of each shape, and the calls that
/// are made of its values.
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
    /// Pairs `[cause, effect]`: if the class `cause` is shared, then the class `effect` is shared too.
    implications: Vec<[Class; 2]>,
    /// The units of work done so far, roughly one for each class, call and task. This bounds both time and
    /// memory.
    pub work: usize,
}

/// The result of the analysis: for each class, whether its values may be called more than once.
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

    /// Makes `count` consecutive new classes, and returns the first.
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

    /// Records that if the class `cause` turns out to be shared, then the class `effect` is shared too.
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

    /// Records that the values of `class` are called as `call`, and schedules running the class's data on
    /// that call. Data with the same shape as an entry of `met` is skipped, since it has been run on this
    /// call already.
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

    /// The class of the result when data applies a case in the class `function` to a field in the class
    /// `argument`. The result is memoised for each pair of classes, so that recursive data does not make new
    /// classes for ever.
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

    /// Works out what `call` returns when it applies `datum` to one argument. If the argument is not the case
    /// that `datum` chooses, the result is the same data with one lambda fewer. Otherwise the argument is
    /// applied to the fields.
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
        // The data's remaining lambdas ignore their arguments, and then return `chosen`. If one of these
        // lambdas is shared, so is everything that it holds.
        let mut rest = call.result;
        for nth in 1..datum.shape.lambdas() {
            for held in [datum.parts.later(nth), call.argument, chosen] {
                self.shared_with(rest, held);
            }
            rest = self.result_of_functions(rest);
        }
        self.unify(rest, chosen);
    }

    /// The class of the results of the functions in `class`. If `class` has no function yet, adds one with
    /// new classes for its argument and result.
    fn result_of_functions(&mut self, class: Class) -> Class {
        if let Some(function) = self.members_of(class).function {
            return function.result;
        }
        let (argument, result) = (self.fresh(), self.fresh());
        self.add_function(class, Signature { argument, result });
        result
    }

    /// Carries out all pending unifications, and then finds which classes are shared. Returns `None` if that
    /// would take more than `max_work` units of work.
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

    /// Propagates the noted facts until nothing changes. Returns a table that is indexed by class and then by
    /// [`Fact`], and is valid only for the classes that [`Self::find`] returns.
    fn spread_facts(&mut self) -> Vec<[bool; 3]> {
        // The implications with the same cause form a linked list in `effects`. `last` holds the head of each
        // class's list, and each entry holds the index of the next.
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
    /// Given that `fact` holds for the class with these members, calls `note` with each fact that follows for
    /// the classes of their arguments, results and parts.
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
