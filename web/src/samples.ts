// The menu of samples, of which the first is what the page opens with.

import arithmetic from "samples/arithmetic.birb";
import oiseau from "samples/arithmetic.ois";
import booleans from "samples/booleans.birb";
import calculator from "samples/calculator.lam";
import eagle from "samples/eagle.birb";
import fizzbuzz from "samples/fizzbuzz.lam";
import hello from "samples/hello.birb";
import primes from "samples/primes.lam";
import shout from "samples/shout.lam";
import tally from "samples/tally.lzb";
import wordcount from "samples/wordcount.lam";

import type { LanguageName, OutputName } from "./languages";
import { BLANK, type Program } from "./program";

function sample(source: string, language: LanguageName, output: OutputName = "default", input = ""): Program {
  return { ...BLANK, source, language, output, input };
}

/** The birds of a file, whose own comments are laid out for a wider screen. */
function flock(file: string, comment: string, output: OutputName = "default"): Program {
  return sample(`${file.replace(/\P{Extended_Pictographic}/gu, "")}\n\n${comment}`, "birb", output);
}

export const FIRST_SAMPLE = flock(
  "🦜🦢🐧🐦",
  "Each bird is a function, and all else is a comment. Birds are bracketed from the middle outward.\n\n" +
    "Here the last three are the number two, and the parrot raises that to its own power.",
);

export const SAMPLES = new Map<string, Program>([
  ["Two squared", FIRST_SAMPLE],
  ["Two plus three", flock(arithmetic, "Two plus three. A number n is the function that applies another n times.")],
  ["Logic gates", flock(booleans, "Not (false or true). True picks the first of two arguments, and false the second.")],
  ["The touring eagle", flock(eagle, "Nine birds, whose result would fill 5.6 MB.")],
  ["Hello, world", flock(hello, "These birds were translated from lambda text.", "bytes")],
  ["Six times seven", sample("times m n f = m (n f)\n\ntimes 6 7\n", "lambda")],
  ["A tower of threes", sample("-- Three to the power of 27, measured without being written out.\n3 3 3\n", "lambda")],
  ["FizzBuzz", sample(fizzbuzz, "lambda", "bytes")],
  ["Word counts", sample(wordcount, "lambda", "bytes", "one bird saw one more bird\nand one cat")],
  ["A calculator", sample(calculator, "lambda", "bytes", "6 * (3 + 4)\n111111111111 * 111111111111")],
  ["A text filter", sample(shout, "lambda", "bytes", "a little bird told me")],
  ["Primes, for ever", sample(primes, "lambda", "bytes")],
  ["S K K", sample("S K K\n", "textbook")],
  ["Tallies in Lazy Bird", sample(tally, "lazybird", "default", "birb")],
  ["Arithmetic in Oiseau", sample(oiseau, "oiseau")],
]);
