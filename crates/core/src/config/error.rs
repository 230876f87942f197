//! Says where a setting went wrong, and what was probably meant.

use toml::de::{DeTable, DeValue};

/// A robot file or an override that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct ConfigError {
    place: String,
    cause: String,
}

impl ConfigError {
    pub(super) fn new(place: impl Into<String>, cause: String) -> Self {
        Self { place: place.into(), cause }
    }
}

/// A cause that has yet to be given its file and line.
pub(super) struct Fault {
    cause: String,
    key: Option<String>,
    offset: Option<usize>,
}

impl Fault {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), key: None, offset: None }
    }

    pub fn at(key: &str, cause: String) -> Self {
        Self { key: Some(key.into()), ..Self::new(cause) }
    }

    pub fn is_about(&self, assignment: &str) -> bool {
        self.key.as_ref().is_some_and(|key| assignment.trim_start().starts_with(key))
    }

    pub fn in_override(self, assignment: &str) -> ConfigError {
        ConfigError::new(format!("`{assignment}`"), self.cause)
    }

    pub fn in_file(self, path: &str, text: &str) -> ConfigError {
        let offset = self.offset.or_else(|| offset_of(self.key.as_ref()?, text));
        let line = |offset| 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        ConfigError::new(offset.map_or(path.into(), |offset| format!("{path}:{}", line(offset))), self.cause)
    }
}

impl From<toml::de::Error> for Fault {
    fn from(error: toml::de::Error) -> Self {
        let cause = suggest(error.message()).unwrap_or_else(|| error.message().trim().into());
        Self { offset: error.span().map(|span| span.start), ..Self::new(cause) }
    }
}

/// Turns serde's "unknown field `a`, expected one of `b`, `c`" into a suggestion.
fn suggest(message: &str) -> Option<String> {
    let kind = if message.starts_with("unknown field") { "setting" } else { "value" };
    let mut names = message.strip_prefix("unknown ")?.split('`').skip(1).step_by(2);
    let given = names.next()?;
    let likeness = |name: &str| strsim::jaro_winkler(&given.to_lowercase(), name);
    let nearest = names.max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    Some(format!("unknown {kind} `{given}`; did you mean `{nearest}`?"))
}

/// Where in the text a dotted key is given its value.
fn offset_of(key: &str, text: &str) -> Option<usize> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let (mut value, mut offset) = (&root, None);
    for name in key.split('.') {
        let child = name.parse::<usize>().map_or_else(|_| value.get(name), |index| value.get(index))?;
        (value, offset) = (child.get_ref(), Some(child.span().start));
    }
    offset
}
