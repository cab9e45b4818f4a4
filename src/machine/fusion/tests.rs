//! Tests of single attempts on small closures, and of the schedule of samples.

use super::attempt::{Attempt, AttemptOutcome, Knowledge};
use super::report::FusionVerdict;
use super::schedule::{Schedule, Towers};
use super::tried::Finding;
use super::tuning::{FusionPolicy, MAX_CLOSURES, MIN_STEPS, STEPS_PER_EFFORT};
use crate::OptLevel;
use crate::machine::memory::layout::Ref;
use crate::machine::testing::{compiled, normal_form, started};
use crate::machine::{Isolated, Machine, Settings};
use crate::term::Contexts;

/// Tries to fuse the closure in the top handle, after its callees. Returns its replacement, or the reason why
/// it has none.
fn try_top(machine: &mut Machine, known: &mut Knowledge) -> Result<Ref, FusionVerdict> {
    known.tried.effort = FusionPolicy::USUAL.attempt_effort * FusionPolicy::USUAL.attempt_growth;
    let mut waiting = vec![machine.handles.top()];
    loop {
        let closure = waiting.pop().unwrap();
        known.tried.note(&machine.heap, closure, Finding::Plain, 0);
        let mut attempt = Attempt {
            known,
            policy: &FusionPolicy::USUAL,
            marks_lambdas: false,
            linker: &mut machine.linker,
            heap: &mut machine.heap,
            cost: 0,
            may_be_storey: false,
            last_run: 0,
            last_size: 0,
        };
        match attempt.try_closure(closure, false) {
            AttemptOutcome::Calls(callee) | AttemptOutcome::NeedsContext(callee) => {
                waiting.extend([closure, callee])
            }
            AttemptOutcome::Replaced(new) if waiting.is_empty() => return Ok(new.closure),
            AttemptOutcome::Kept(_, verdict) if waiting.is_empty() => return Err(verdict),
            AttemptOutcome::CallsHopeless => return Err(FusionVerdict::CalleeNotFused),
            AttemptOutcome::Replaced(new) => known.tried.replace(&machine.heap, closure, &new, 0),
            AttemptOutcome::Kept(finding, _) => {
                known.tried.note(&machine.heap, closure, finding, 0)
            }
        }
    }
}

/// Fuses `function`, and checks that its normal form is unchanged. Returns the steps that read-back takes for
/// the original and for the replacement. If `known` collects contexts, it only fuses, and returns zeros.
fn fuse(function: &str, known: &mut Knowledge) -> Result<[u64; 2], FusionVerdict> {
    let program = compiled(function, OptLevel::O0);
    let mut machine = started(&program, Settings::default());
    machine.force(&mut Isolated).unwrap();
    let replacement = try_top(&mut machine, known)?;
    if known.contexts.is_some() {
        return Ok([0; 2]);
    }
    machine.handles.push(replacement).unwrap();
    let [(fused, after), (plain, total)] =
        [(); 2].map(|()| (normal_form(&mut machine).unwrap(), machine.stats().steps));
    assert_eq!(fused, plain);
    Ok([total - after, after])
}

#[test]
fn a_long_composition_becomes_a_short_function_with_the_same_normal_form() {
    let [before, after] = fuse(r"\b.61 (\c t f.c f t) b", &mut Knowledge::default()).unwrap();
    assert!(4 * after < before, "{after} steps against {before}");
}

#[test]
fn each_reason_for_leaving_a_closure_alone_is_told_apart() {
    let wide = format!(
        r"\f x.{}x{}",
        "f (".repeat(MAX_CLOSURES as usize + 1),
        ")".repeat(MAX_CLOSURES as usize + 1)
    );
    for (function, reason) in [
        (r"\x y.y x", FusionVerdict::SavesTooLittle),
        (&wide, FusionVerdict::FormTooLarge),
        (r"\x.(\y.y y) (\y.y y x)", FusionVerdict::OutOfEffort),
        (r"\x.(\y.y y x) (\y z.y y z)", FusionVerdict::CalleeNotFused),
    ] {
        let verdict = fuse(function, &mut Knowledge::default());
        assert_eq!(verdict, Err(reason), "{function}");
    }
}

#[test]
fn a_closure_that_only_builds_calls_of_a_variable_becomes_a_context() {
    let mut known = Knowledge::default();
    known.contexts = Some(Contexts::default());
    fuse(
        &format!(r"\x.{}x{}", "f (".repeat(20), ")".repeat(20)),
        &mut known,
    )
    .unwrap();
    let contexts = known.contexts.unwrap();
    let chain = &contexts.get(crate::term::ContextId(0)).chain;
    assert_eq!((contexts.count(), chain), (1, &Some(20_u8.into())));
}

#[test]
fn a_run_reports_its_verdicts_only_if_asked() {
    let program = compiled(r"40 2 (\b t f.b f t) (\t f.t)", OptLevel::O0);
    for explains_fusion in [true, false] {
        let fusion = Some(FusionPolicy::USUAL);
        let mut machine = started(
            &program,
            Settings {
                fusion,
                explains_fusion,
                ..Settings::default()
            },
        );
        normal_form(&mut machine).unwrap();
        assert_eq!(
            machine.fusion_report().contains(" × fused\n"),
            explains_fusion
        );
    }
}

#[test]
fn samples_that_find_nothing_take_a_bounded_share_of_the_steps() {
    let mut schedule = Schedule::new(FusionPolicy::USUAL, u64::MAX);
    let (mut steps, mut spent) = (0, 0);
    for _ in 0..200 {
        steps += schedule.steps_left(steps);
        assert!(spent <= 2 * FusionPolicy::USUAL.attempt_effort + steps / STEPS_PER_EFFORT);
        let cost = schedule.begin_sample(steps, u64::MAX).for_failures;
        schedule.end_sample(steps, cost, Towers::default());
        spent += cost;
    }
}

#[test]
fn after_a_tower_the_next_sample_comes_soon_and_may_spend_as_much() {
    let mut schedule = Schedule::new(FusionPolicy::USUAL, u64::MAX);
    schedule.begin_sample(2000, u64::MAX);
    schedule.end_sample(
        2000,
        100_000,
        Towers {
            cost: 90_000,
            weight: 1 << 40,
            are_recursive: false,
        },
    );
    assert_eq!(schedule.steps_left(2000), MIN_STEPS);
    let next = schedule.begin_sample(2000 + MIN_STEPS, 10);
    assert_eq!((next.for_one_attempt, next.for_failures), (10, 90_010));
}
