//! Per-point times, which each make of LiDAR gives in its own way.
//!
//! | Driver | Field | Meaning |
//! |---|---|---|
//! | Velodyne | `time` | seconds from the stamp |
//! | Ouster, Livox | `t`, `offset_time` | nanoseconds from the stamp |
//! | Hesai | `timestamp` | seconds on the clock |
//! | Livox | `timestamp` | nanoseconds on the clock |
//!
//! The same name means different things, so the meaning is told from the values.

use super::is_return;

/// No point is further in time from its cloud's stamp than this (s).
const LONGEST_SWEEP: f64 = 1.0;

const NANOSECOND: f64 = 1e-9;

/// Seconds after `stamp`, if some reading of the values makes them one sweep.
pub fn after(stamp: f64, values: &[f64], points: &[[f64; 3]]) -> Option<Vec<f32>> {
    let of_returns = values.iter().zip(points).filter(|(_, point)| is_return(point)).map(|(&value, _)| value);
    let (first, last) =
        of_returns.fold((f64::MAX, f64::MIN), |(first, last), at| (first.min(at), last.max(at)));
    let fits =
        |&(unit, zero): &(f64, f64)| [first, last].iter().all(|at| (at * unit - zero).abs() <= LONGEST_SWEEP);
    let whole = values.iter().all(|value| value.fract() == 0.0);
    let readings = [(1.0, 0.0), (1.0, stamp), (NANOSECOND, stamp)];
    let (unit, zero) = readings.into_iter().chain(whole.then_some((NANOSECOND, 0.0))).find(fits)?;
    let seconds = |value: &f64| (value.max(first).min(last) * unit - zero) as f32;
    (first < last).then(|| values.iter().map(seconds).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    const STAMP: f64 = 1_700_000_000.25;

    #[test]
    fn each_drivers_times_become_seconds_after_the_stamp() {
        for values in [[0.0, 0.05], [0.0, 5e7], [STAMP, STAMP + 0.05], [STAMP * 1e9, STAMP * 1e9 + 5e7]] {
            let times = after(STAMP, &values, &[[1.0; 3]; 2]).unwrap();
            assert!(times[0].abs() < 1e-6 && (times[1] - 0.05).abs() < 1e-6, "{values:?}");
        }
    }

    #[test]
    fn the_time_of_a_missing_return_does_not_spoil_the_rest() {
        let times = after(STAMP, &[0.0, STAMP - 0.1, STAMP], &[[0.0; 3], [1.0; 3], [1.0; 3]]).unwrap();
        assert!((times[1] + 0.1).abs() < 1e-6 && times[2] == 0.0);
    }

    #[test]
    fn times_on_another_clock_are_not_used() {
        assert_eq!(after(STAMP, &[3600.5, 3600.6], &[[1.0; 3]; 2]), None);
    }
}
