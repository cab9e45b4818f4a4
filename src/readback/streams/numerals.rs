//! Reads the output of a Lazy K program, which is an endless list of Church numerals.

use super::fault::{MARKERS, Remains};
use crate::bytecode::Program;
use crate::error::Result;
use crate::machine::{Host, Machine, ValueHead};

/// Returns the numeral at the head of the list on top of the value stack, and replaces the list by its tail.
/// `position` is the number of that item, counting from 1.
///
/// Lazy K does not require a list cell of any particular form: the head of `list` is `list K`, and its tail
/// is `list (K I)`.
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
    // The numeral is counted by applying it to two variables. Each item uses new numbers for them, so that a
    // variable left over from an earlier item is not mistaken for one of these.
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
                    "the result is not a list of numerals: item {position} is not a Church numeral"
                );
                return Err(remains.fault(&what, "it is", machine, program));
            }
        }
    }
}
