//! Tables of numbers, as programs, people and spreadsheets save them.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];
const COMMENT_MARKS: [&str; 3] = ["#", "%", "//"];
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
const NO_VALUE: [&str; 6] = ["", "na", "n/a", "#n/a", "null", "none"];

/// Rows of equal length. A field that is empty, or in a named column of text, is NaN.
pub struct Table {
    /// The titles and comments above the first row.
    #[cfg_attr(not(feature = "recordings"), expect(dead_code))]
    pub preamble: Vec<String>,
    /// The columns' names in lower case, if a line above the first row has one for each.
    pub header: Option<Vec<String>>,
    pub columns: usize,
    /// The lines among the rows, or next to them, that have a field for each column but no value.
    pub empty_lines: Vec<usize>,
    /// How many columns with no value lie to the left, and to the right.
    pub empty_columns: [usize; 2],
    values: Vec<f64>,
    lines: Vec<usize>,
}

impl Table {
    pub fn parse(text: &str) -> Result<Self> {
        let lines = || (1..).zip(text.lines());
        let separator = separator(text);
        let is_row = |line| {
            let (numbers, words) = census(line, separator);
            numbers > words
        };
        let Some(first) = text.lines().position(is_row) else { bail!("it holds no rows of numbers") };
        let rows = || {
            let split = lines().skip(first).map(|(number, line)| (number, fields(content(line), separator)));
            split.filter(|(_, fields)| fields.iter().any(|field| !field.is_empty()))
        };
        // Spreadsheets pad rows with empty fields, on either side.
        let (start, end) = rows().fold((usize::MAX, 0), |(start, end), (_, fields)| {
            let filled = |field: &&str| !field.is_empty();
            let last = fields.iter().rposition(filled).unwrap_or(0);
            (start.min(fields.iter().position(filled).unwrap_or(0)), end.max(last + 1))
        });
        let preamble: Vec<String> = text.lines().take(first).map(String::from).collect();
        let width = rows().next().map_or(end, |(_, fields)| fields.len().max(end));
        let header = preamble.iter().rev().find_map(|line| names(line, separator, start..end, width));
        let is_empty = |&(number, line): &(usize, &str)| {
            let fields = fields(line, separator);
            let is_blank = |field: &&str| field.is_empty() || (number <= first && is_no_value(field));
            fields.len() >= end.max(2) && fields.iter().all(is_blank)
        };
        let title = lines().take(first).filter(|line| !is_empty(line)).last().map_or(0, |(number, _)| number);
        let mut table = Self {
            preamble,
            header,
            columns: end - start,
            empty_lines: lines().skip(title).filter(is_empty).map(|(number, _)| number).collect(),
            empty_columns: [start, width - end],
            values: vec![],
            lines: vec![],
        };
        let mut marks = DecimalMarks::default();
        for (line, fields) in rows() {
            let Some(fields) = fields.get(start..end) else {
                let longest = rows().find(|(_, fields)| fields.len() >= end).map_or(0, |(line, _)| line);
                bail!("line {line} has {} values, but line {longest} has {end}", fields.len());
            };
            marks.check(line, fields)?;
            table.push(line, fields)?;
        }
        Ok(table)
    }

    /// Each row, with the number of its line.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = (usize, &[f64])> + ExactSizeIterator {
        self.lines.iter().copied().zip(self.values.chunks(self.columns))
    }

    fn push(&mut self, line: usize, fields: &[&str]) -> Result<()> {
        for (column, field) in fields.iter().enumerate() {
            let is_text = || self.header.is_some() && self.values.get(column).is_none_or(|top| top.is_nan());
            let value = match number(field) {
                Some(value) => value,
                None if is_no_value(field) || is_text() => f64::NAN,
                None => bail!("line {line}: `{field}` is not a number"),
            };
            self.values.push(value);
        }
        self.lines.push(line);
        Ok(())
    }
}

/// Where both a point and a comma are in use, `1,234` could mean either of two numbers.
#[derive(Default)]
struct DecimalMarks {
    point: bool,
    comma: bool,
}

impl DecimalMarks {
    fn check(&mut self, line: usize, fields: &[&str]) -> Result<()> {
        for field in fields.iter().filter(|field| field.starts_with(|first: char| !first.is_alphabetic())) {
            self.point |= field.contains('.');
            self.comma |= field.contains(',');
            ensure!(
                !(self.point && self.comma),
                "line {line}: `{field}` is ambiguous, as numbers here hold both points and commas; \
                 use one separator, one decimal mark and no thousands separator"
            );
        }
        Ok(())
    }
}

/// The separator that finds the most numbers and the fewest words in the first lines.
fn separator(text: &str) -> char {
    let score = |&separator: &char| -> isize {
        let has_digit = |line: &&str| content(line).contains(|letter: char| letter.is_ascii_digit());
        let lines = text.lines().filter(has_digit).take(100);
        let counts = lines.map(|line| census(line, separator));
        counts.map(|(numbers, words)| (numbers as isize - words as isize).max(0)).sum()
    };
    SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(' ')
}

/// How many of a line's fields are numbers, and how many are words.
fn census(line: &str, separator: char) -> (usize, usize) {
    let fields = fields(content(line), separator);
    let numbers = fields.iter().filter(|field| number(field).is_some()).count();
    let blanks = fields.iter().filter(|field| is_no_value(field));
    (numbers, fields.len() - numbers - blanks.count())
}

fn is_no_value(field: &str) -> bool {
    NO_VALUE.iter().any(|mark| mark.eq_ignore_ascii_case(field))
}

/// A line without its comment.
fn content(line: &str) -> &str {
    let starts = COMMENT_MARKS.iter().flat_map(|mark| line.match_indices(mark)).map(|(at, _)| at);
    let is_comment = |&at: &usize| {
        !SPREADSHEET_ERRORS.iter().any(|error| line[at..].starts_with(error))
            && (at == 0 || line[..at].ends_with([' ', '\t', '"']))
    };
    &line[..starts.filter(is_comment).min().unwrap_or(line.len())]
}

fn fields(line: &str, separator: char) -> Vec<&str> {
    let quotes = |letter: char| letter.is_whitespace() || letter == '"' || letter == '\'';
    match separator {
        ' ' => line.split_whitespace().map(|field| field.trim_matches(quotes)).collect(),
        _ => line.split(separator).map(|field| field.trim_matches(quotes)).collect(),
    }
}

/// The names of the `filled` columns, if the line has no more names than a row has fields.
fn names(line: &str, separator: char, filled: Range<usize>, width: usize) -> Option<Vec<String>> {
    let fields = fields(line.trim_start_matches(['#', '%', '/', ' ']), separator);
    let names = fields.get(filled).filter(|_| fields.iter().skip(width).all(|field| field.is_empty()))?;
    let named = names.iter().skip(1).all(|name| !name.is_empty());
    named.then(|| names.iter().map(|name| name.to_lowercase()).collect())
}

/// Reads a number that may have a decimal comma or a typographic minus.
pub fn number(field: &str) -> Option<f64> {
    field.parse().ok().or_else(|| field.replace(',', ".").replace('−', "-").parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Vec<Vec<f64>> {
        Table::parse(text).unwrap().rows().map(|(_, row)| row.to_vec()).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_rows() {
        for text in [
            "1.5 -2 3\n4 5 6e0",
            "1.5,-2,3,\n,,,\n4,5,6,\n",
            "Drive 2\n\nX;Y;Z\n1,5;-2;3\n4;5;6\n",
            "# a comment\n1,5\t−2\t3\n\n4\t5\t6 # another\n",
            "sep=,\n\"1.5\", \"-2\", \"3\"\n\"4\", \"5\", \"6\"\n",
            "  1,5   -2  3\n  4   5  6\n",
            ",1.5,-2,3\n,4,5,6\n",
        ] {
            assert_eq!(values(text), [[1.5, -2.0, 3.0], [4.0, 5.0, 6.0]], "{text}");
        }
    }

    #[test]
    fn the_header_may_be_a_comment_or_in_capitals() {
        for text in ["# title\n# t x y\n1 2 3", "My poses\nT,X,Y\n1,2,3", "t,x,y,note\n1,2,3,"] {
            assert_eq!(Table::parse(text).unwrap().header.unwrap(), ["t", "x", "y"]);
        }
    }

    #[test]
    fn damage_and_ambiguity_are_refused_with_their_line() {
        for (text, cause) in [
            ("1 2 3\n4 5\n", "line 2 has 2 values, but line 1 has 3"),
            ("1 2 3\n4 x 6\n", "line 2: `x` is not a number"),
            ("1 x 3\n4 5 6\n", "line 1: `x` is not a number"),
            ("#DIV/0!,2,3\n4,5,6\n", "line 1: `#DIV/0!` is not a number"),
            ("1.5;2\n1,234;2\n", "line 2: `1,234` is ambiguous"),
            ("just words\n", "no rows of numbers"),
        ] {
            let error = Table::parse(text).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
