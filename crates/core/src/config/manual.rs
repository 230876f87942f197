//! The settings page of the docs, made from the declarations.

use toml::Value;

use super::{Config, SECTIONS};
use crate::Sensor;

impl Config {
    /// Every setting with its default, range and meaning, as Markdown tables.
    pub fn manual() -> String {
        let mut defaults = Self::parse("").ok();
        defaults.iter_mut().for_each(|config| config.robot.sensors.push(Sensor::default()));
        let defaults = defaults.and_then(|config| config.to_value().ok());
        let mut sections = SECTIONS.to_vec();
        sections.sort_by_key(|(name, _)| !name.starts_with("robot"));

        let mut page = String::new();
        for (section, settings) in sections {
            let table = defaults.as_ref().and_then(|root| section.split('.').try_fold(root, Value::get));
            let table = table.map(|table| table.get(0).unwrap_or(table));
            page +=
                &format!("\n## `{section}`\n\n| Setting | Default | Range | Meaning |\n|---|---|---|---|\n");
            for setting in settings {
                let shown = !setting.meaning.ends_with("Required.") && setting.name != "sensors";
                let default = table.and_then(|table| table.get(setting.name)).filter(|_| shown);
                let default = default.map(|value| format!("`{value}`")).unwrap_or_default();
                let range =
                    setting.range.as_ref().map(|range| format!("{} to {}", range.start(), range.end()));
                let (name, range, meaning) =
                    (setting.name, range.unwrap_or_default(), setting.meaning.trim());
                page += &format!("| `{name}` | {default} | {range} | {meaning} |\n");
            }
        }
        page
    }
}
