//! What a profile counts. A *site* is an index into the list of the source's definitions.

use rustc_hash::FxHashMap;

use crate::error::printable;
use crate::syntax::DefinitionSite;

/// How many rows a table always shows, however small their costs.
pub const FIRST_ROWS: usize = 12;
/// After the first `FIRST_ROWS` rows, a definition gets its own row only if it has more than 1/`LEAST_SHARE`
/// of some cost.
pub const LEAST_SHARE: u64 = 100;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Account {
    /// The code of the definition `site`, as a part of the user's top-level definition `owner`. For such a
    /// definition itself, the two are the same.
    Code { site: u32, owner: u32 },
    /// The blocks that count the calls from one of the user's top-level definitions to another.
    Calls { caller: u32, callee: u32 },
}

pub struct Accounts {
    pub sites: Vec<DefinitionSite>,
    pub list: Vec<Account>,
    numbers: FxHashMap<Account, u32>,
}

impl Accounts {
    pub fn new(sites: Vec<DefinitionSite>) -> Self {
        Self {
            sites,
            list: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }

    /// The index of `account` in `list`, where it is added if it is new.
    pub fn number(&mut self, account: Account) -> u32 {
        *self.numbers.entry(account).or_insert_with(|| {
            self.list.push(account);
            self.list.len() as u32 - 1
        })
    }

    /// The user's top-level definition that the account `number` is a part of.
    pub fn owner(&self, number: u32) -> u32 {
        match self.list[number as usize] {
            Account::Code { owner, .. } | Account::Calls { caller: owner, .. } => owner,
        }
    }

    /// The name and the place of a definition, such as `map, line 46 of std/lists.lam`.
    pub fn label(&self, site: u32) -> String {
        let DefinitionSite {
            name, line, module, ..
        } = &self.sites[site as usize];
        let module = module
            .as_ref()
            .map_or(String::new(), |module| format!(" of {module}"));
        printable(&format!("{name}, line {line}{module}"))
    }
}
