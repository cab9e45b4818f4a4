//! Lazy K's output: an endless list of Church numerals.

use super::fault::{MARKERS, Remains};
use crate::bytecode::Program;
use crate::error::Result;
use crate::machine::{Host, Machine, ValueHead};

/// Replaces the list on top by its tail, and returns its head. `position` counts from 1.
///
/// As the language has it, a list is whatever gives its head for K and its tail for K I.
pub fn next_numeral(
    machine: &mut Machine,
    host: &mut impl Host,
    program: &Program,
    position: u64,
) -> Result<u64> {
    let shape = machine.force(host)?;
    if !machine.split_pair(shape)? {
        machine.push_bit(1)?;
        machine.push_copy(machine.depth() - 2)?;
        machine.apply(host)?;
        machine.push_bit(0)?;
        machine.raise(2);
        machine.apply(host)?;
    }
    // Each numeral has its own two variables, so none is taken for another's.
    let successor = (position % u64::from(MARKERS / 2)) as u32 * 2;
    machine.apply_to_variables(successor..successor + 2, host)?;
    let mut value = 0;
    loop {
        match machine.unwind(host)? {
            (ValueHead::Variable(number), 1) if number == successor => value += 1,
            (ValueHead::Variable(number), 0) if number == successor + 1 => return Ok(value),
            (head, arguments) => {
                let remains = Remains {
                    first: successor,
                    markers: 2,
                    calls: value,
                    head,
                    arguments,
                };
                let what = format!(
                    "the result is not a list of numerals: item {position} is no Church numeral"
                );
                return Err(remains.fault(&what, "it is", machine, program));
            }
        }
    }
}
