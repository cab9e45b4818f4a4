//! Names for bound variables: `a` to `z`, then `a1`, `a2`, and so on.

use rustc_hash::FxHashSet;

use super::printer::push_number;

const LETTERS: u32 = 26;

/// The names, by number, that free variables have left for use.
pub struct VariableNames {
    taken: FxHashSet<u32>,
}

impl VariableNames {
    pub fn avoiding<'a>(free: impl IntoIterator<Item = &'a String>) -> Self {
        Self {
            taken: free
                .into_iter()
                .filter_map(|name| number_of(name))
                .collect(),
        }
    }

    /// The first usable number from `number` on.
    #[inline]
    pub fn usable(&self, mut number: u32) -> u32 {
        while self.taken.contains(&number) {
            number += 1;
        }
        number
    }
}

/// The name that lambda text gives to the variable of a lambda inside `depth` others.
pub fn name_at_depth(depth: u32, free: &[String]) -> String {
    let (names, mut name) = (VariableNames::avoiding(free), Vec::new());
    let number = (0..depth).fold(names.usable(0), |outer, _| names.usable(outer + 1));
    push_name(number, &mut name);
    String::from_utf8_lossy(&name).into_owned()
}

#[inline]
pub fn push_name(number: u32, out: &mut Vec<u8>) {
    if number < LETTERS {
        out.push(b'a' + number as u8);
    } else {
        out.push(b'a');
        push_number(number - LETTERS + 1, out);
    }
}

fn number_of(name: &str) -> Option<u32> {
    match name.as_bytes() {
        [letter @ b'a'..=b'z'] => Some((letter - b'a').into()),
        [b'a', b'1'..=b'9', ..] => name[1..].parse::<u32>().ok()?.checked_add(LETTERS - 1),
        _ => None,
    }
}
