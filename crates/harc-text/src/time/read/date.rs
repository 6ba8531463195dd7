//! The date with which a stamp starts.

use super::scanner::Scanner;
use crate::time::stamp::{DateOrder, LEAP_YEAR, days_from_civil};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// How a date is written, as far as that says what may follow it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// `2024-05-01`, `20240501`.
    YearFirst,
    /// `1 May 2024`, `May 1`. If it has no year, one may follow the time.
    Named,
    /// `01/05/2024`.
    YearLast,
    /// `05-01`, `I0501`.
    Short,
}

#[derive(Clone, Copy)]
pub(super) struct Date {
    pub style: Style,
    pub year: Option<i64>,
    pub month: i64,
    pub day: i64,
    pub order: DateOrder,
    pub is_ambiguous: bool,
}

impl Date {
    fn new(style: Style, year: Option<i64>, month: i64, day: i64) -> Self {
        Self { style, year, month, day, order: DateOrder::Irrelevant, is_ambiguous: false }
    }

    /// Since 1970.
    pub fn days(&self) -> Option<i64> {
        days_from_civil(self.year.unwrap_or(LEAP_YEAR), self.month, self.day)
    }

    /// Reads a date. One such as `01/02/2024` must fit `order`, if that is known.
    pub fn read(scan: &mut Scanner, order: DateOrder) -> Option<Self> {
        let weekday = scan.attempt(|scan| {
            let weekday = scan.name(&WEEKDAYS)?;
            scan.one_of(b",.");
            scan.gap().map(|()| weekday)
        });
        // klog and glog put a level's letter before the date.
        let levelled = scan.attempt(|scan| scan.one_of(b"IWEF").filter(|_| matches!(scan.digits(), 4 | 8)));
        match scan.digits() {
            4 if levelled.is_some() => {
                Some(Self::new(Style::Short, None, scan.number(2, 2)?, scan.number(2, 2)?))
            }
            8 => {
                let year = scan.number(4, 4).filter(|year| (1900..2200).contains(year))?;
                Some(Self::new(Style::YearFirst, Some(year), scan.number(2, 2)?, scan.number(2, 2)?))
            }
            4 => Self::year_first(scan),
            1 | 2 => scan.attempt(Self::day_and_name).or_else(|| Self::numbers(scan, order, weekday)),
            0 => Self::name_and_day(scan),
            _ => None,
        }
    }

    fn year_first(scan: &mut Scanner) -> Option<Self> {
        let year = scan.year();
        let (month, day) = match scan.one_of(b"-/.") {
            Some(separator) => {
                let month = scan.number(1, 2).or_else(|| scan.name(&MONTHS))?;
                (month, scan.one_of(&[separator]).and_then(|_| scan.number(1, 2))?)
            }
            None => (scan.space().and_then(|()| scan.name(&MONTHS))?, scan.gap().and_then(|()| day(scan))?),
        };
        Some(Self::new(Style::YearFirst, Some(year?), month, day))
    }

    /// `01/May/2024`, `02Jun2021`, `1st May 2024`, `1 May`.
    fn day_and_name(scan: &mut Scanner) -> Option<Self> {
        let day = day(scan)?;
        scan.one_of(b"-/.");
        let spaced = scan.space().is_some();
        let (month, year) = (scan.name(&MONTHS)?, year_after_name(scan));
        (year.is_some() || spaced).then(|| Self::new(Style::Named, year, month, day))
    }

    /// `May  1`, `Sept. 1st, 2024`, `May/01/2024`.
    fn name_and_day(scan: &mut Scanner) -> Option<Self> {
        let month = scan.name(&MONTHS)?;
        let joined = scan.one_of(b"-/.").is_some();
        (scan.gap().is_some() || joined).then_some(())?;
        let day = day(scan)?;
        Some(Self::new(Style::Named, year_after_name(scan), month, day))
    }

    /// `01/05/2024` in either order, or logcat's `05-01`.
    fn numbers(scan: &mut Scanner, order: DateOrder, weekday: Option<i64>) -> Option<Self> {
        let start = scan.at;
        let (first, separator, second) = (scan.number(1, 2)?, scan.one_of(b"-/.")?, scan.number(1, 2)?);
        if scan.one_of(&[separator]).is_none() {
            return (separator == b'-' && scan.at == start + 5)
                .then(|| Self::new(Style::Short, None, first, second));
        }
        let year = Some(scan.year()?);
        let reading = |month, day, shown| {
            let date = Self { order: shown, ..Self::new(Style::YearLast, year, month, day) };
            // 1970 began on a Thursday.
            let fits = |days: i64| weekday.is_none_or(|weekday| (days + 3).rem_euclid(7) + 1 == weekday);
            Some(date).filter(|date| date.days().is_some_and(fits) && (!order.is_shown() || order == shown))
        };
        match (reading(second, first, DateOrder::DayFirst), reading(first, second, DateOrder::MonthFirst)) {
            (Some(date), Some(_)) => {
                Some(Self { order: DateOrder::Open, is_ambiguous: first != second, ..date })
            }
            (day_first, month_first) => day_first.or(month_first),
        }
    }
}

fn day(scan: &mut Scanner) -> Option<i64> {
    let day = scan.number(1, 2).filter(|_| scan.digits() == 0)?;
    [b"st", b"nd", b"rd", b"th"].into_iter().find_map(|ending| scan.word(ending));
    Some(day)
}

fn year_after_name(scan: &mut Scanner) -> Option<i64> {
    scan.attempt(|scan| {
        scan.one_of(b"-/.");
        scan.one_of(b",");
        scan.space();
        scan.year()
    })
}
