//! A message is an Arrow struct array of one row. This writes and reads its fields by name.

use std::sync::Arc;

use dora_node_api::arrow_v59::array::{
    Array, ArrayRef, AsArray, Float64Array, ListArray, PrimitiveArray, StringArray, StructArray,
};
use dora_node_api::arrow_v59::buffer::{NullBuffer, OffsetBuffer};
use dora_node_api::arrow_v59::datatypes::{
    ArrowNativeType, ArrowPrimitiveType, DataType, Field, Float32Type, Float64Type, UInt8Type,
};
use stepnav_core::Values;

/// Why a message cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub String);

pub type Checked<T> = Result<T, Malformed>;

/// Refuses the field `name` unless `holds`.
pub fn require(holds: bool, name: &str, expected: &str) -> Checked<()> {
    if holds { Ok(()) } else { Err(not(name, expected)) }
}

pub fn not(name: &str, expected: &str) -> Malformed {
    Malformed(format!("`{name}` is not {expected}"))
}

/// A number that lists can hold.
pub trait Element: ArrowNativeType {
    type Arrow: ArrowPrimitiveType<Native = Self>;
}

impl Element for u8 {
    type Arrow = UInt8Type;
}

impl Element for f32 {
    type Arrow = Float32Type;
}

impl Element for f64 {
    type Arrow = Float64Type;
}

/// A message being written. `None` is written as a null, so that the Arrow type never varies.
#[derive(Default)]
pub struct Writer(Vec<(Arc<Field>, ArrayRef)>);

impl Writer {
    pub fn number(self, name: &str, value: impl Into<Option<f64>>) -> Self {
        self.with(name, Float64Array::from(vec![value.into()]))
    }

    pub fn text<'a>(self, name: &str, value: impl Into<Option<&'a str>>) -> Self {
        self.with(name, StringArray::from(vec![value.into()]))
    }

    pub fn numbers(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.array(name, &values.into_iter().collect())
    }

    pub fn optional_numbers(self, name: &str, values: Option<impl IntoIterator<Item = f64>>) -> Self {
        self.optional_array(name, values.map(|values| values.into_iter().collect()).as_ref())
    }

    pub fn array<T: Element>(self, name: &str, values: &Values<T>) -> Self {
        self.optional_array(name, Some(values))
    }

    pub fn optional_array<T: Element>(self, name: &str, values: Option<&Values<T>>) -> Self {
        let items = values.cloned().unwrap_or_else(|| Vec::new().into());
        self.list(name, PrimitiveArray::<T::Arrow>::new(items, None), values.is_some())
    }

    pub fn texts<'a>(self, name: &str, values: impl IntoIterator<Item = &'a str>) -> Self {
        self.list(name, StringArray::from(Vec::from_iter(values)), true)
    }

    pub fn finish(self) -> ArrayRef {
        Arc::new(StructArray::from(self.0))
    }

    fn list(self, name: &str, items: impl Array + 'static, present: bool) -> Self {
        let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
        let offsets = OffsetBuffer::from_lengths([items.len()]);
        let nulls = (!present).then(|| NullBuffer::new_null(1));
        self.with(name, ListArray::new(item, offsets, Arc::new(items), nulls))
    }

    fn with(mut self, name: &str, column: impl Array + 'static) -> Self {
        self.0.push((Arc::new(Field::new(name, column.data_type().clone(), true)), Arc::new(column)));
        self
    }
}

/// A message being read. An absent field is the same as a null, and unknown fields are ignored.
pub struct Reader<'a>(&'a StructArray);

impl<'a> Reader<'a> {
    pub fn new(message: &'a dyn Array) -> Checked<Self> {
        let row = message.as_struct_opt().filter(|row| row.len() == 1 && row.is_valid(0));
        row.map(Self).ok_or_else(|| Malformed("it is not a struct array of one row".into()))
    }

    /// A finite number.
    pub fn number(&self, name: &str) -> Checked<f64> {
        present(name, self.optional_number(name)?)
    }

    pub fn optional_number(&self, name: &str) -> Checked<Option<f64>> {
        let Some(column) = self.column(name) else { return Ok(None) };
        let value = column.as_primitive_opt::<Float64Type>().map(|column| column.value(0));
        value.filter(|value| value.is_finite()).map(Some).ok_or_else(|| not(name, "a finite float64"))
    }

    pub fn text(&self, name: &str) -> Checked<&'a str> {
        present(name, self.optional_text(name)?)
    }

    pub fn optional_text(&self, name: &str) -> Checked<Option<&'a str>> {
        let Some(column) = self.column(name) else { return Ok(None) };
        Ok(Some(column.as_string_opt::<i32>().ok_or_else(|| not(name, "a string"))?.value(0)))
    }

    /// One of the names of an enum.
    pub fn named<T>(&self, name: &str, parse: fn(&str) -> Option<T>) -> Checked<T> {
        parse(self.text(name)?).ok_or_else(|| not(name, "a known name"))
    }

    /// Exactly `N` finite numbers.
    pub fn numbers<const N: usize>(&self, name: &str) -> Checked<[f64; N]> {
        present(name, self.optional_numbers(name)?)
    }

    pub fn optional_numbers<const N: usize>(&self, name: &str) -> Checked<Option<[f64; N]>> {
        if self.column(name).is_none() {
            return Ok(None);
        }
        match self.groups(name)?[..] {
            [numbers] => Ok(Some(numbers)),
            _ => Err(not(name, &format!("{N} numbers"))),
        }
    }

    /// Finite numbers, `N` at a time.
    pub fn groups<const N: usize>(&self, name: &str) -> Checked<Vec<[f64; N]>> {
        let numbers = self.array::<f64>(name)?;
        require(numbers.iter().all(|number| number.is_finite()), name, "finite")?;
        match numbers.as_chunks() {
            (groups, []) => Ok(groups.to_vec()),
            _ => Err(not(name, &format!("in groups of {N}"))),
        }
    }

    /// A list, which stays in the memory in which it arrived.
    pub fn array<T: Element>(&self, name: &str) -> Checked<Values<T>> {
        present(name, self.optional_array(name)?)
    }

    pub fn optional_array<T: Element>(&self, name: &str) -> Checked<Option<Values<T>>> {
        let Some(items) = self.list(name, &T::Arrow::DATA_TYPE)? else { return Ok(None) };
        Ok(Some(items.as_primitive::<T::Arrow>().values().clone()))
    }

    pub fn texts(&self, name: &str) -> Checked<Vec<String>> {
        let items = present(name, self.list(name, &DataType::Utf8)?)?;
        Ok(items.as_string::<i32>().iter().flatten().map(str::to_owned).collect())
    }

    fn list(&self, name: &str, item: &DataType) -> Checked<Option<ArrayRef>> {
        let Some(column) = self.column(name) else { return Ok(None) };
        let items = column.as_list_opt::<i32>().map(|list| list.value(0));
        let items = items.filter(|items| items.data_type() == item && items.null_count() == 0);
        items.map(Some).ok_or_else(|| not(name, &format!("a list of {item} without nulls")))
    }

    fn column(&self, name: &str) -> Option<&'a ArrayRef> {
        self.0.column_by_name(name).filter(|column| !column.data_type().is_null() && column.is_valid(0))
    }
}

fn present<T>(name: &str, value: Option<T>) -> Checked<T> {
    value.ok_or_else(|| Malformed(format!("`{name}` is missing")))
}
