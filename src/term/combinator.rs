//! The combinators of Birb, its first dialect and Lazy Bird.

use std::ops::Range;
use std::sync::LazyLock;

use super::{Combinator, Nesting, Token, subterm_ends};

/// Each combinator's glyph, name and definition. A definition is in prefix order: `λ` is a lambda, a backtick
/// is an application, a digit is a de Bruijn index, and any other character is the Lazy Bird combinator with
/// that glyph. For example, `λλ1` is `\a b.a`.
const TABLE: [(char, &str, &str); 50] = [
    ('🦉', "owl", "λλ`0`10"),
    ('🦅', "eagle", "λλλλλ``43``210"),
    ('🪽', "wing", "λλλλ``3`20`10"),
    ('🕊', "dove", "λλλλ``32`10"),
    ('🦜', "parrot", "λ`00"),
    ('🦆', "duck", "λλλ`0`12"),
    ('🐤', "touring chick", "λλ`0``110"),
    ('🐥', "kool chick", "λλ1"),
    ('🐣', "hatching chick", "λλλ`0`21"),
    ('🐦', "simple bird", "λ0"),
    ('🦚', "peacock", "λλλ`1`20"),
    ('🦤', "dodo", "λ`λ`1`00λ`1`00"),
    ('🐧', "penguin", "λλλ`2`10"),
    ('🦢', "swan", "λλλ``20`10"),
    ('🦩', "flamingo", "λλλ``201"),
    // The rows from here on are `Family::Birb0`, Birb's first dialect.
    ('🪶', "feather", "λλλ``201"),
    ('🐦', "simple bird", "λ0"),
    ('🕊', "dove", "λλλλ``32`10"),
    ('🐤', "touring chick", "λλ`0``110"),
    ('🐥', "kool chick", "λλλ`0`12"),
    ('🐣', "hatching chick", "`λ`00λ`00"),
    ('🦉', "owl", "λλ`0`10"),
    ('🐔', "chicken", "λ`00"),
    ('🦆', "duck", "λλ1"),
    ('🦤', "dodo", "λλ`01"),
    ('🦩', "flamingo", "λ`λ`1`00λ`1`00"),
    ('🦢', "swan", "λλλ``20`10"),
    ('🪽', "wing", "λλλλ``3`20`10"),
    ('🦃', "turkey", "λλ``100"),
    ('🐓', "rooster", "λλλ``012"),
    ('🦚', "peacock", "λλλ`1`20"),
    ('🦜', "parrot", "λλλ`2`10"),
    ('🦅', "eagle", "λλλλλ``43``210"),
    ('🐧', "penguin", "λ``0λλλ``20`10λλ1"),
    // The rows from here on are `Family::LazyBird`.
    ('i', "identity", "λ0"),
    ('k', "kestrel", "λλ1"),
    ('s', "starling", "λλλ``20`10"),
    ('m', "mockingbird", "λ`00"),
    ('0', "kite", "λλ0"),
    ('w', "warbler", "λλ``100"),
    ('u', "turing bird", "λλ`0``110"),
    ('o', "owl", "λλ`0`10"),
    ('t', "thrush", "λλ`01"),
    ('l', "lark", "λλ`1`00"),
    ('b', "bluebird", "λλλ`2`10"),
    ('c', "cardinal", "λλλ``201"),
    ('q', "queer bird", "λλλ`1`20"),
    ('v', "vireo", "λλλ``021"),
    ('@', "iota", "λ``0sk"),
    ('#', "sink", "λ#"),
];

/// The usual letter and name of a combinator in the literature, most of them from Raymond Smullyan. The first
/// column is the definition, spelt as in `TABLE`.
const USUAL_NAMES: [(&str, &str, &str); 21] = [
    ("λλ`0`10", "O", "owl"),
    ("λλλλλ``43``210", "E", "eagle"),
    ("λλλλ``3`20`10", "Φ", "phoenix"),
    ("λλλλ``32`10", "D", "dove"),
    ("λ`00", "M", "mockingbird"),
    ("λλλ`0`12", "Q4", "quacky bird"),
    ("λλ`0``110", "U", "turing bird"),
    ("λλ1", "K", "kestrel"),
    ("λλλ`0`21", "Q3", "quirky bird"),
    ("λ0", "I", "identity"),
    ("λλλ`1`20", "Q", "queer bird"),
    ("λ`λ`1`00λ`1`00", "Y", "sage bird"),
    ("λλλ`2`10", "B", "bluebird"),
    ("λλλ``20`10", "S", "starling"),
    ("λλλ``201", "C", "cardinal"),
    ("λλ`01", "T", "thrush"),
    ("λλ``100", "W", "warbler"),
    ("λλλ``012", "F", "finch"),
    ("λλ`1`00", "L", "lark"),
    ("λλλ``021", "V", "vireo"),
    ("λλ0", "KI", "kite"),
];

/// For each row of `TABLE`: the tokens of its definition, and the number of lambdas that the definition
/// starts with.
static DEFINITIONS: LazyLock<Vec<(Vec<Token>, usize)>> = LazyLock::new(|| {
    let token = |symbol: char| match symbol {
        'λ' => Token::Lam,
        '`' => Token::App,
        '0'..='9' => Token::Var(symbol as u32 - '0' as u32),
        _ => Token::Combinator(
            Family::LazyBird
                .find(symbol)
                .expect("the table names its own rows"),
        ),
    };
    TABLE
        .iter()
        .map(|row| {
            (
                row.2.chars().map(token).collect(),
                row.2.chars().take_while(|c| *c == 'λ').count(),
            )
        })
        .collect()
});

/// A perfect hash table of Birb's birds, indexed by the low byte of the code point, which differs for every
/// bird. Each entry holds the bird and its UTF-8 encoding. Unused entries hold 0xFF bytes, which never occur
/// in UTF-8.
static BIRB_BY_LOW_BYTE: [(Combinator, [u8; 4]); 256] = {
    let (mut birds, mut row) = ([(Combinator(0), [0xFF; 4]); 256], 0);
    while row < 15 {
        let (bird, bytes) = &mut birds[TABLE[row].0 as usize % 256];
        *bird = Combinator(row as u8);
        TABLE[row].0.encode_utf8(bytes);
        row += 1;
    }
    birds
};

/// The combinators of one language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Birb,
    Birb0,
    LazyBird,
}

impl Family {
    fn rows(self) -> Range<u8> {
        match self {
            Self::Birb => 0..15,
            Self::Birb0 => 15..34,
            Self::LazyBird => 34..50,
        }
    }

    pub fn members(self) -> impl ExactSizeIterator<Item = Combinator> + Clone {
        self.rows().map(Combinator)
    }

    #[inline]
    pub fn find(self, glyph: char) -> Option<Combinator> {
        if self == Self::Birb {
            let (candidate, _) = BIRB_BY_LOW_BYTE[glyph as usize % 256];
            return (candidate.glyph() == glyph).then_some(candidate);
        }
        self.members().find(|member| member.glyph() == glyph)
    }

    /// Returns the combinators of this family that occur in `text`, in order. All other characters are
    /// skipped.
    pub fn find_all(self, text: &str) -> Vec<Combinator> {
        if self != Self::Birb {
            return text.chars().filter_map(|glyph| self.find(glyph)).collect();
        }
        // In UTF-8, the bytes of one character never match in the middle of other characters. So the loop can
        // compare four bytes at any offset, without decoding the text.
        let (mut rest, mut birds) = (text.as_bytes(), Vec::with_capacity(text.len() / 4));
        while let Some((bytes, after)) = rest.split_first_chunk() {
            let [_, _, high, low] = *bytes;
            let (bird, its_bytes) = BIRB_BY_LOW_BYTE[usize::from(high << 6 | low & 63)];
            if its_bytes == *bytes {
                birds.push(bird);
                rest = after;
            } else {
                rest = &rest[1..];
            }
        }
        birds
    }
}

impl Combinator {
    pub const COUNT: usize = TABLE.len();

    pub const OWL: Self = Self(0);
    pub const EAGLE: Self = Self(1);
    pub const WING: Self = Self(2);
    pub const DOVE: Self = Self(3);
    pub const PARROT: Self = Self(4);
    pub const DUCK: Self = Self(5);
    pub const K: Self = Self(7);
    pub const HATCHING_CHICK: Self = Self(8);
    pub const I: Self = Self(9);
    pub const PEACOCK: Self = Self(10);
    pub const DODO: Self = Self(11);
    pub const B: Self = Self(12);
    pub const S: Self = Self(13);
    pub const C: Self = Self(14);

    #[inline(always)]
    pub fn from_index(index: usize) -> Self {
        assert!(index < Self::COUNT);
        Self(index as u8)
    }

    /// The combinator's row in `TABLE`. Birb's birds have the rows 0 to 14.
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_birb(self) -> bool {
        Family::Birb.rows().contains(&self.0)
    }

    pub fn glyph(self) -> char {
        TABLE[self.index()].0
    }

    pub fn name(self) -> &'static str {
        TABLE[self.index()].1
    }

    /// The name as people type it between colons, such as `:touring_chick:`.
    pub fn shortcode(self) -> String {
        self.shortcodes().next().unwrap_or_default()
    }

    /// The combinator's usual letter and name in the literature, such as `K` and `kestrel`.
    pub fn usual_name(self) -> Option<(&'static str, &'static str)> {
        USUAL_NAMES
            .iter()
            .find(|row| row.0 == TABLE[self.index()].2)
            .map(|row| (row.1, row.2))
    }

    /// All the names between colons that can be typed for this combinator: its own name, then its usual name
    /// and letter if it has them. For 🐥 these are `:kool_chick:`, `:kestrel:` and `:K:`.
    pub fn shortcodes(self) -> impl Iterator<Item = String> {
        let usual = self
            .usual_name()
            .into_iter()
            .flat_map(|(letter, name)| [name, letter]);
        [self.name()]
            .into_iter()
            .chain(usual)
            .map(|name| format!(":{}:", name.replace(' ', "_")))
    }

    pub fn definition(self) -> &'static [Token] {
        &DEFINITIONS[self.index()].0
    }

    /// The number of lambdas that the definition starts with.
    pub fn arity(self) -> usize {
        DEFINITIONS[self.index()].1
    }

    /// Whether the definition has a closed proper subterm, as iota, `\x.x S K`, has `S`.
    pub fn has_closed_part(self) -> bool {
        let tokens = self.definition();
        let (ends, depths) = (subterm_ends(tokens), Nesting::depths(tokens));
        (1..tokens.len()).any(|start| {
            (start..ends[start] as usize).all(|at| match tokens[at] {
                Token::Var(index) => index < depths[at] - depths[start],
                _ => true,
            })
        })
    }

    /// Builds the combinator's body in the caller's own representation, from the leaves up. `argument` makes
    /// the node for a de Bruijn index, and `apply` joins a function and an argument. The body must consist
    /// only of variables and applications.
    pub fn instantiate<B, T>(
        self,
        builder: &mut B,
        argument: impl Fn(&mut B, u32) -> T,
        apply: fn(&mut B, T, T) -> T,
    ) -> T {
        let mut built = Vec::new();
        for token in self.body().iter().rev() {
            let mut part = || built.pop().expect("a body is a term");
            let next = match *token {
                Token::Var(index) => argument(builder, index),
                _ => apply(builder, part(), part()),
            };
            built.push(next);
        }
        built.pop().expect("a body is a term")
    }

    /// The definition without its leading lambdas.
    pub fn body(self) -> &'static [Token] {
        &self.definition()[self.arity()..]
    }
}
