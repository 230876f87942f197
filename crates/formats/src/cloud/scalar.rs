//! The numeric types in which points are stored.

macro_rules! scalars {
    ($($variant:ident: $type:ty),*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Scalar { $($variant),* }

        impl Scalar {
            pub fn size(self) -> usize {
                match self { $(Self::$variant => size_of::<$type>()),* }
            }

            /// The value at `offset` in each record; NaN for a record that is too short to hold it.
            pub fn column<'a>(
                self,
                records: impl Iterator<Item = &'a [u8]>,
                offset: usize,
                big_endian: bool,
            ) -> Vec<f64> {
                let fields = records.map(|record| record.get(offset..).unwrap_or_default());
                match self {
                    $(Self::$variant => fields.map(|field| match field.first_chunk() {
                        Some(&bytes) if big_endian => <$type>::from_be_bytes(bytes) as f64,
                        Some(&bytes) => <$type>::from_le_bytes(bytes) as f64,
                        None => f64::NAN,
                    }).collect()),*
                }
            }
        }
    };
}

scalars!(I8: i8, U8: u8, I16: i16, U16: u16, I32: i32, U32: u32, I64: i64, U64: u64, F32: f32, F64: f64);
