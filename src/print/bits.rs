//! Printing a term as binary lambda calculus (BLC), and packing the bits into bytes.

use super::printer::{Printer, Splicer, TOKEN_BYTES};
use crate::error::Result;
use crate::term::{Token, unwritable};

/// Prints BLC as the characters `0` and `1`. BLC cannot write a free variable, and the field holds the names
/// of free variables only for that error message.
pub struct Blc<'a>(pub &'a [String]);

impl Printer for Blc<'_> {
    #[inline(always)]
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        match token {
            Token::Lam => out.extend_from_slice(b"00"),
            Token::App => out.extend_from_slice(b"01"),
            Token::Var(index @ 0..8) => {
                // Appending nine bytes and truncating is much faster than a copy whose length varies.
                let length = out.len() + index as usize + 1;
                out.extend_from_slice(&[b'1'; 9]);
                out[length] = b'0';
                out.truncate(length + 1);
            }
            Token::Var(index) => {
                out.resize(out.len() + index as usize + 1, b'1');
                out.push(b'0');
            }
            Token::Free(name) => return Err(unwritable(&self.0[name as usize], "BLC")),
            _ => unreachable!("birds are expanded first, and pure terms have no effects"),
        }
        Ok(())
    }

    #[inline(always)]
    fn width(&self, token: Token) -> usize {
        match token {
            Token::Var(index) => TOKEN_BYTES + index as usize,
            _ => TOKEN_BYTES,
        }
    }

    fn calls(&mut self, variable: Token, count: usize, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.write([Token::App, variable], out)?;
        let end = start + count * (out.len() - start);
        while out.len() < end {
            out.extend_from_within(start..);
        }
        out.truncate(end);
        Ok(())
    }
}

impl Splicer for Blc<'_> {
    const CLOSES: bool = false;
}

/// Packs a text of the characters `0` and `1` into bytes, high bit first, and pads the last byte with zeros.
pub fn pack(text: &[u8]) -> Vec<u8> {
    let pack_byte =
        |bits: &[u8]| bits.iter().fold(0, |byte, bit| byte << 1 | bit & 1) << (8 - bits.len());
    text.chunks(8).map(pack_byte).collect()
}
