//! Tests of how `Meter` counts steps when the fuel has become negative.

use super::fuel::Meter;
use super::settings::Limits;

fn meter(steps: u64) -> Meter {
    Meter::new(Limits {
        steps,
        ..Limits::default()
    })
}

#[test]
fn debt_is_settled_before_the_next_slice() {
    let (mut meter, mut fuel) = (meter(1000), 0);
    meter.refuel(&mut fuel, 100).unwrap();
    fuel -= 950;
    assert_eq!(meter.steps(fuel), 950);
    meter.refuel(&mut fuel, 100).unwrap();
    assert_eq!((fuel, meter.steps(fuel)), (50, 950));
}

#[test]
fn debt_beyond_the_limit_ends_the_run_at_the_limit() {
    let (mut meter, mut fuel) = (meter(1000), 0);
    meter.refuel(&mut fuel, 100).unwrap();
    fuel -= 5000;
    let error = meter.refuel(&mut fuel, 100).unwrap_err();
    assert!(error.to_string().contains("limit of 1000 steps"));
    assert_eq!(meter.steps(fuel), 1000);
}
