//! The time of the record being written.

const MILLIS_PER_DAY: u64 = 86_400_000;

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub year: u64,
    pub month: u64,
    pub day: u64,
    pub millis_today: u64,
}

impl Clock {
    pub const START: Self = Self { year: 2025, month: 3, day: 3, millis_today: 0 };

    pub fn advance(&mut self, millis: u64) {
        self.millis_today += millis;
        while self.millis_today >= MILLIS_PER_DAY {
            self.millis_today -= MILLIS_PER_DAY;
            self.day = self.day % self.days_in_month() + 1;
            if self.day == 1 {
                self.month = self.month % 12 + 1;
                self.year += u64::from(self.month == 1);
            }
        }
    }

    pub fn month_name(&self) -> &'static str {
        let start = (self.month as usize - 1) * 3;
        &"JanFebMarAprMayJunJulAugSepOctNovDec"[start..start + 3]
    }

    fn days_in_month(&self) -> u64 {
        let divides = |years| self.year.is_multiple_of(years);
        match self.month {
            2 => 28 + u64::from(divides(4) && (!divides(100) || divides(400))),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_roll_over_months_years_and_leap_days() {
        let cases = [(29, (2025, 4, 1)), (304, (2026, 1, 1)), (1093, (2028, 2, 29))];
        for (days, date) in cases {
            let mut clock = Clock::START;
            clock.advance(days * MILLIS_PER_DAY);
            assert_eq!((clock.year, clock.month, clock.day), date);
        }
    }
}
