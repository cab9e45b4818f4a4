//! Names for bound variables. Names are numbered: 0 to 25 are `a` to `z`, 26 is `a1`, 27 is `a2`, and so on.

use rustc_hash::FxHashSet;

use super::printer::push_number;

const LETTERS: u32 = 26;

/// Chooses names for bound variables, and skips any name that a free variable already has.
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

    /// Returns the number of the first name, at or after `number`, that no free variable has.
    #[inline]
    pub fn usable(&self, mut number: u32) -> u32 {
        while self.taken.contains(&number) {
            number += 1;
        }
        number
    }
}

/// The name that the lambda text printer gives to the variable of a lambda that is inside `depth` other
/// lambdas, avoiding the names in `free`. At depth 1 it is `b`, or `c` if `a` is free.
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
