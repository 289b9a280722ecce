//! Decides which column holds what, from a header's names and the user's flags.

use std::borrow::Cow;

use anyhow::{Result, bail};

use crate::ReadOptions;
use crate::headings::{self, DATE, ID, LATITUDE, LONGITUDE, NAME, TIME, X, Y, Z, axis_owner, is_usual, key};
use crate::records::{filled_width, is_value};

/// Column numbers, from 0.
#[derive(Debug)]
pub struct Columns {
    pub time: usize,
    /// The day, where `time` holds only the time of day.
    pub date: Option<usize>,
    pub id: usize,
    /// x, y and perhaps z.
    pub axes: Vec<usize>,
}

impl Columns {
    /// `sample` is a line of data, or empty. It shows which columns a refusal may offer.
    pub fn from_header(header: &[Cow<str>], sample: &[Cow<str>], options: &ReadOptions) -> Result<Self> {
        let mut search = Search { header, taken: Vec::new(), missing: Vec::new(), faults: Vec::new() };
        let usual = |names| matching(header, |name| is_usual(name, names));
        let longer = |axis, owner: Option<&str>| {
            matching(header, |name| axis_owner(name, axis).is_some_and(|own| owner.is_none_or(|owner| own == owner)))
        };
        let times = [usual(TIME), usual(DATE), matching(header, headings::is_longer_time)];
        let time = search.need("time", &options.time, &times);
        let date = match options.date.as_deref() {
            Some("none") => None,
            given => search
                .find("date", &options.date, &[usual(&["date"]), usual(DATE)])
                .filter(|&date| given.is_some() || Some(date) != time),
        };
        let id = search.need("id", &options.id, &[usual(ID), usual(NAME), matching(header, headings::is_longer_id)]);
        let x = search.need("x", &options.x, &[usual(X), usual(LONGITUDE), longer(X, None), longer(LONGITUDE, None)]);
        // `ball_x` goes with `ball_y`, and never with `player_y`.
        let owner = x.and_then(|x| axis_owner(&header[x], &[X, LONGITUDE].concat()));
        let owner = owner.as_deref();
        let y = search.need("y", &options.y, &[usual(Y), usual(LATITUDE), longer(Y, owner), longer(LATITUDE, owner)]);
        // Whoever names x and y gets no third axis from a longer name.
        let is_x_found = options.x.is_none() && x.is_some_and(|x| axis_owner(&header[x], X).is_some());
        let z = match options.z.as_deref() {
            Some("none") => None,
            // `--y z` picks the ground plane of a Y-up game, which leaves no third axis.
            given => search
                .find("z", &options.z, &[usual(Z), if is_x_found { longer(Z, owner) } else { Vec::new() }])
                .filter(|&z| given.is_some() || ![x, y].contains(&Some(z))),
        };
        match (time, id, x, y) {
            (Some(time), Some(id), Some(x), Some(y)) if search.faults.is_empty() => {
                Self { time, date, id, axes: [x, y].into_iter().chain(z).collect() }.distinct()
            }
            _ => bail!(search.refusal(sample)),
        }
    }

    /// With no header the columns are time, id, x, y and perhaps z, unless flags number them.
    pub fn by_position(width: usize, options: &ReadOptions) -> Result<Self> {
        let number = |flag, given: &Option<String>, usual: usize| match given {
            None if width <= 5 => Ok(usual),
            None => bail!(
                "{width} columns and no header; number the ones to read, as in --time 1 --id 2 \
                 --x 3 --y 4"
            ),
            Some(given) => match given.parse::<usize>() {
                Ok(number) if (1..=width).contains(&number) => Ok(number - 1),
                _ => bail!("--{flag} {given}: the file has no header, so give a number, 1 to {width}"),
            },
        };
        let time = number("time", &options.time, 0)?;
        let date = options
            .date
            .as_ref()
            .filter(|date| *date != "none")
            .map(|_| number("date", &options.date, 0))
            .transpose()?;
        let id = number("id", &options.id, 1)?;
        let mut axes = vec![number("x", &options.x, 2)?, number("y", &options.y, 3)?];
        match options.z.as_deref() {
            Some("none") => {}
            Some(_) => axes.push(number("z", &options.z, 4)?),
            None if width == 5 && options.x.is_none() && options.y.is_none() => axes.push(4),
            None => {}
        }
        Self { time, date, id, axes }.distinct()
    }

    /// Each column that is read, with the name of its flag.
    pub fn roles(&self) -> Vec<(&'static str, usize)> {
        let mut roles = Vec::from_iter(self.date.map(|date| ("date", date)));
        roles.extend([("time", self.time), ("id", self.id)]);
        roles.extend(["x", "y", "z"].into_iter().zip(self.axes.iter().copied()));
        roles
    }

    fn distinct(self) -> Result<Self> {
        let roles = self.roles();
        for (i, (flag, column)) in roles.iter().enumerate() {
            if let Some((other, _)) = roles[..i].iter().find(|(_, earlier)| earlier == column) {
                bail!("column {} is both {other} and {flag}; set --{other} and --{flag}", column + 1);
            }
        }
        Ok(self)
    }
}

/// Looks for each role in a header, and gathers what goes wrong, so that one refusal can name it all.
struct Search<'a> {
    header: &'a [Cow<'a, str>],
    taken: Vec<usize>,
    missing: Vec<&'static str>,
    faults: Vec<String>,
}

impl Search<'_> {
    /// The column that the flag gives, or else the only one in the first tier that has any.
    fn find(&mut self, flag: &str, given: &Option<String>, tiers: &[Vec<usize>]) -> Option<usize> {
        let found = match given {
            Some(given) => given_column(flag, given, self.header),
            None => only_column(flag, tiers.iter().find(|tier| !tier.is_empty())?, self.header),
        };
        let column = found.map_err(|fault| self.faults.push(fault.to_string())).ok()?;
        self.taken.push(column);
        Some(column)
    }

    fn need(&mut self, flag: &'static str, given: &Option<String>, tiers: &[Vec<usize>]) -> Option<usize> {
        if given.is_none() && tiers.iter().all(Vec::is_empty) {
            self.missing.push(flag);
        }
        self.find(flag, given, tiers)
    }

    fn refusal(mut self, sample: &[Cow<str>]) -> String {
        if !self.missing.is_empty() {
            let spare = Vec::from_iter((0..filled_width(self.header)).filter(|column| !self.taken.contains(column)));
            let may_be_value = |column: &&usize| sample.get(**column).is_none_or(|it| it.is_empty() || is_value(it));
            let values_needed = self.missing.iter().filter(|&&flag| flag != "id").count();
            let advice =
                if spare.len() < self.missing.len() || spare.iter().filter(may_be_value).count() < values_needed {
                    "the other columns cannot fill the gap, and each line needs a time, an id, x and y".into()
                } else {
                    format!("choose with --{}", self.missing.join(", --"))
                };
            let missing = self.missing.join(", no ");
            self.faults.push(format!("no {missing} column among {}; {advice}", list(self.header)));
        }
        self.faults.join("; and ")
    }
}

fn only_column(flag: &str, columns: &[usize], header: &[Cow<str>]) -> Result<usize> {
    if let &[a, b, ..] = columns {
        let [a, b] = [a, b].map(|column| format!("{:?} (column {})", header[column], column + 1));
        bail!("both {a} and {b} could be the {flag}; choose with --{flag}");
    }
    Ok(columns[0])
}

fn given_column(flag: &str, given: &str, header: &[Cow<str>]) -> Result<usize> {
    let width = filled_width(header);
    let mut found = matching(header, |name| name.to_lowercase() == given.to_lowercase());
    if found.is_empty() {
        found = matching(header, |name| !name.is_empty() && key(name) == key(given));
    }
    match (&found[..], given.parse::<usize>()) {
        (&[column], _) => Ok(column),
        ([], Ok(number)) if (1..=width).contains(&number) => Ok(number - 1),
        ([], _) => bail!("--{flag} {given}: no such column among {}", list(header)),
        _ => bail!("--{flag} {given}: several columns have that name; give its number"),
    }
}

fn matching(header: &[Cow<str>], test: impl Fn(&str) -> bool) -> Vec<usize> {
    (0..header.len()).filter(|&column| test(&header[column])).collect()
}

fn list(header: &[Cow<str>]) -> String {
    let names = format!("{:?}", &header[..filled_width(header)]);
    if names.contains('\u{fffd}') {
        return format!("{names} (not UTF-8: give --encoding)");
    }
    names
}
