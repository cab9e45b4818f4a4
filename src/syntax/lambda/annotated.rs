//! A program as it was written, for the checker. The parser turns every construct into lambdas and
//! applications at once, so this module keeps tables beside the [`Tree`] that say what each node was written
//! as, and where.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::data::{Constructor, DataType};
use crate::message::Message;
use crate::syntax::Text;
use crate::term::{Binder, Binding, Construct, Tree, TreeId};

/// What a node stands for, where that is more than its lambdas and applications show.
pub enum Written {
    Integer,
    Byte,
    Text,
    /// `[]`, `""` or `0/false/[]`.
    Empty,
    List(Vec<TreeId>),
    Tuple(Vec<TreeId>),
    /// `let name = value in body`
    Let {
        name: Binder,
        value: TreeId,
        body: TreeId,
    },
    /// The value of a `let` binding that mentions its own `name`.
    Recursive {
        name: Binder,
        value: TreeId,
    },
    /// A parameter `<a, b>`: the node passes the `parts` of `tuple` to `function`, which is `\a b.…`.
    Unpack {
        tuple: Binder,
        parts: usize,
        function: TreeId,
    },
    /// A `case`, with the arm for each constructor of `data`, and whether that arm is `_`.
    Case {
        subject: TreeId,
        data: Rc<DataType>,
        arms: Vec<(TreeId, bool)>,
    },
}

/// The left side of a top-level definition.
pub struct DefinitionHeading {
    pub name: String,
    /// How many parameters stand before the `=`.
    pub parameters: usize,
}

/// The main text or a module.
struct File {
    /// The place of the file's first byte.
    start: usize,
    content: String,
    first_line: usize,
    module: Option<String>,
}

/// A *place* is an offset in all the program's files, laid end to end in the order in which their parsing
/// finished.
#[derive(Default)]
pub struct Annotations {
    pub written: FxHashMap<TreeId, Written>,
    pub places: FxHashMap<TreeId, usize>,
    /// One for each top-level definition, by number.
    pub headings: Vec<DefinitionHeading>,
    files: Vec<File>,
}

pub struct Annotated {
    pub tree: Tree,
    pub bindings: Vec<Binding>,
    /// The top-level definitions that are constructors, by number.
    pub constructors: FxHashMap<usize, Constructor>,
    /// The numbers of the standard library's definitions.
    pub bundled: FxHashSet<usize>,
    pub annotations: Annotations,
    /// The final term, or else `main`, if the text has either.
    pub program: Option<TreeId>,
    /// Both sides of each test.
    pub tests: Vec<TreeId>,
    pub warnings: Vec<Message>,
    /// Whether a warning is about a name that is not defined.
    pub has_undefined_name: bool,
}

impl Annotations {
    /// The place of offset 0 of the file that is being parsed.
    pub(super) fn start(&self) -> usize {
        (self.files.last()).map_or(0, |file| file.start + file.content.len() + 1)
    }

    /// Records that the parse of `text` has finished. `module` is `None` for the main text.
    pub(super) fn end_file(&mut self, text: &Text, module: Option<&str>) {
        self.files.push(File {
            start: self.start(),
            content: text.as_str().to_owned(),
            first_line: text.first_line,
            module: module.map(String::from),
        });
    }

    /// How many nodes `term` has as it was written, where a literal counts as one node.
    pub fn length_of(&self, term: TreeId, tree: &Tree) -> usize {
        let (mut length, mut pending) = (0, vec![term]);
        while let Some(term) = pending.pop() {
            length += 1;
            match (self.written.get(&term), tree.construct(term)) {
                (Some(Written::List(parts) | Written::Tuple(parts)), _) => pending.extend(parts),
                (Some(Written::Integer | Written::Byte | Written::Text), _) => {}
                (Some(Written::Case { subject, arms, .. }), _) => {
                    let wildcard = arms.iter().find(|arm| arm.1);
                    let arms = arms.iter().filter(|arm| !arm.1).chain(wildcard);
                    pending.extend(arms.map(|arm| arm.0).chain([*subject]));
                }
                (_, Construct::App(function, argument)) => pending.extend([function, argument]),
                (_, Construct::Lam(_, body)) => pending.push(body),
                _ => {}
            }
        }
        length
    }

    /// Returns `message` with the module, line and column of `place`, and an excerpt.
    pub fn locate(&self, place: usize, message: impl Into<Message>) -> Message {
        let file = &self.files[self.files.partition_point(|file| file.start <= place) - 1];
        let text = Text::on_line(&file.content, file.first_line);
        let mut message = text.locate(place - file.start, message);
        message.module.clone_from(&file.module);
        message
    }
}
