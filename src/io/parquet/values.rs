//! Parquet's physical and logical types, as typed columns.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use parquet::file::metadata::RowGroupMetaData;
use parquet::schema::types::ColumnDescriptor;

use super::pages::{Chunks, Pages, damaged};
use crate::error::Result;
use crate::io::cell::EXACT_INTEGERS;
use crate::io::labels::LabelBuilder;
use crate::io::limits;
use crate::io::table::ColumnType;
use crate::io::time::SECONDS_PER_DAY;
use crate::io::typed::TypedColumn;

/// Rows decoded at a time.
const BATCH: usize = 1 << 13;

const DAYS_PER_MONTH: f64 = 365.25 / 12.0;

/// What a column's stored integers or bytes stand for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Meaning {
    Plain,
    Unsigned,
    /// With so many digits after the point.
    Decimal(i32),
    /// With so many ticks a day.
    Time(ColumnType, f64),
    /// Months, days and milliseconds.
    Interval,
    Half,
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        use ColumnType::{Dates, Times};
        let time = |column_type, unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => Self::Time(column_type, 1e3 * SECONDS_PER_DAY),
            TimeUnit::MICROS => Self::Time(column_type, 1e6 * SECONDS_PER_DAY),
            TimeUnit::NANOS => Self::Time(column_type, 1e9 * SECONDS_PER_DAY),
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(it)), _) => time(Dates, &it.unit),
            (Some(LogicalType::Time(it)), _) => time(Times, &it.unit),
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, ConvertedType::TIMESTAMP_MILLIS) => time(Dates, &TimeUnit::MILLIS),
            (_, ConvertedType::TIMESTAMP_MICROS) => time(Dates, &TimeUnit::MICROS),
            (_, ConvertedType::TIME_MILLIS) => time(Times, &TimeUnit::MILLIS),
            (_, ConvertedType::TIME_MICROS) => time(Times, &TimeUnit::MICROS),
            (_, ConvertedType::DATE) => Self::Time(Dates, 1.0),
            (_, ConvertedType::INTERVAL) => Self::Interval,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }
}

pub(super) fn is_plain_number(column: &ColumnDescriptor) -> bool {
    match Meaning::of(column) {
        Meaning::Time(..) | Meaning::Interval => false,
        Meaning::Decimal(_) | Meaning::Half | Meaning::Unsigned => true,
        Meaning::Plain => {
            matches!(column.physical_type(), Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE)
        }
    }
}

/// Column `k` of a file, which is no list.
pub(super) struct StoredColumn<'a> {
    pub(super) file: Arc<Chunks>,
    pub(super) groups: &'a [RowGroupMetaData],
    pub(super) k: usize,
    pub(super) descriptor: &'a ColumnDescriptor,
    pub(super) rows: usize,
}

impl StoredColumn<'_> {
    /// `duration_ticks` is the ticks a second, if the writer recorded that these are durations.
    pub(super) fn read(&self, duration_ticks: Option<i64>) -> Result<TypedColumn> {
        use ColumnType::{Dates, Durations, Plain};
        let meaning = match duration_ticks {
            Some(ticks) => Meaning::Time(Durations, ticks as f64 * SECONDS_PER_DAY),
            None => Meaning::of(self.descriptor),
        };
        match (self.descriptor.physical_type(), meaning) {
            (Type::BOOLEAN, _) => {
                self.gather::<BoolType, _>(|it| it.copied()).map(TypedColumn::booleans)
            }
            (Type::FLOAT, _) => self.numbers::<FloatType>(Plain, |&it| it.into()),
            (Type::DOUBLE, _) => self.numbers::<DoubleType>(Plain, |&it| it),
            (Type::INT96, _) => self
                .numbers::<Int96Type>(Dates, |it| it.to_micros() as f64 / (1e6 * SECONDS_PER_DAY)),
            (Type::INT32, Meaning::Unsigned) => {
                self.numbers::<Int32Type>(Plain, |&it| (it as u32).into())
            }
            (Type::INT32, _) => self.integers::<Int32Type>(meaning, |&it| it.into()),
            (Type::INT64, Meaning::Unsigned) => {
                self.integers::<Int64Type>(meaning, |&it| (it as u64).into())
            }
            (Type::INT64, _) => self.integers::<Int64Type>(meaning, |&it| it.into()),
            (Type::BYTE_ARRAY, Meaning::Decimal(scale)) => {
                self.decimals::<ByteArrayType>(scale, |it| it.data())
            }
            (Type::BYTE_ARRAY, _) => {
                self.text::<ByteArrayType>(|it, labels| labels.push_bytes(it.data()))
            }
            (_, Meaning::Decimal(scale)) => {
                self.decimals::<FixedLenByteArrayType>(scale, |it| it.data())
            }
            (_, Meaning::Half) => self.numbers::<FixedLenByteArrayType>(Plain, |it| {
                it.data().first_chunk().map_or(f64::NAN, |&it| half::f16::from_le_bytes(it).into())
            }),
            (_, Meaning::Interval) => self.numbers::<FixedLenByteArrayType>(Durations, |it| {
                let counts =
                    it.data().as_chunks().0.iter().map(|&it| f64::from(u32::from_le_bytes(it)));
                counts
                    .zip([DAYS_PER_MONTH, 1.0, 1e-3 / SECONDS_PER_DAY])
                    .map(|(n, days)| n * days)
                    .sum()
            }),
            // A UUID, or another key of a fixed length.
            _ => self.text::<FixedLenByteArrayType>(|it, labels| {
                let digits: String = it.data().iter().map(|byte| format!("{byte:02x}")).collect();
                labels.push(Some(&format!("0x{digits}")));
            }),
        }
    }

    fn numbers<T: DataType>(
        &self,
        declared: ColumnType,
        real: impl Fn(&T::T) -> f64,
    ) -> Result<TypedColumn> {
        let numbers = self.gather::<T, _>(|value| value.map_or(f64::NAN, &real))?;
        Ok(TypedColumn::Numbers(declared, numbers))
    }

    fn integers<T: DataType>(
        &self,
        meaning: Meaning,
        whole: impl Fn(&T::T) -> i128,
    ) -> Result<TypedColumn> {
        match meaning {
            Meaning::Time(declared, ticks) => {
                self.numbers::<T>(declared, |it| real(whole(it)) / ticks)
            }
            Meaning::Decimal(scale) if scale != 0 => {
                self.numbers::<T>(ColumnType::Plain, |it| decimal(whole(it), scale))
            }
            _ => Ok(TypedColumn::integers(&self.gather::<T, _>(|it| it.map(&whole))?, real)),
        }
    }

    /// In two's complement, most significant byte first.
    fn decimals<T: DataType>(
        &self,
        scale: i32,
        bytes: impl Fn(&T::T) -> &[u8],
    ) -> Result<TypedColumn> {
        let sign =
            |it: &T::T| if bytes(it).first().is_some_and(|&top| top >= 0x80) { -1_i8 } else { 0 };
        let exact = |it: &T::T| {
            let shift = |sum: i128, &byte: &u8| Some(sum.checked_mul(256)? + i128::from(byte));
            bytes(it).iter().try_fold(sign(it).into(), shift)
        };
        if self.descriptor.type_precision() <= 38 {
            return self
                .integers::<T>(Meaning::Decimal(scale), |it| exact(it).unwrap_or(i128::MAX));
        }
        let rounded = |it: &T::T| {
            bytes(it).iter().fold(f64::from(sign(it)), |sum, &byte| 256.0 * sum + f64::from(byte))
        };
        self.numbers::<T>(ColumnType::Plain, |it| {
            exact(it)
                .map_or_else(|| rounded(it) / 10_f64.powi(scale), |exact| decimal(exact, scale))
        })
    }

    fn text<T: DataType>(&self, push: impl Fn(&T::T, &mut LabelBuilder)) -> Result<TypedColumn> {
        limits::require_memory(8 * self.rows as u128, "the text columns")?;
        let mut labels = LabelBuilder::default();
        self.each::<T>(|value| match value {
            Some(value) => push(value, &mut labels),
            None => labels.push(None),
        })?;
        Ok(TypedColumn::Text(ColumnType::Text, labels.into_unsorted()))
    }

    fn gather<T: DataType, U>(&self, convert: impl Fn(Option<&T::T>) -> U) -> Result<Vec<U>> {
        let mut all = Vec::new();
        limits::reserve(&mut all, self.rows, "a column")?;
        self.each::<T>(|value| all.push(convert(value))).map(|()| all)
    }

    /// Visits every row. One has a value where its definition level is the highest.
    fn each<T: DataType>(&self, mut visit: impl FnMut(Option<&T::T>)) -> Result<()> {
        let (mut levels, mut values, defined) =
            (Vec::new(), Vec::new(), self.descriptor.max_def_level());
        for group in self.groups.iter().filter(|group| group.num_rows() > 0) {
            let chunk = group.columns().get(self.k).ok_or_else(|| damaged("a column is absent"))?;
            let mut rows = group.num_rows() as usize;
            let pages = Box::new(Pages::open(&self.file, chunk, rows)?);
            let mut reader = ColumnReaderImpl::<T>::new(chunk.column_descr_ptr(), pages);
            while rows > 0 {
                levels.clear();
                values.clear();
                let batch =
                    reader.read_records(BATCH.min(rows), Some(&mut levels), None, &mut values);
                let (read, ..) = batch.map_err(damaged)?;
                let left = rows.checked_sub(read).filter(|_| read > 0);
                rows = left.ok_or_else(|| damaged("a column lacks rows"))?;
                if values.len() == read {
                    values.iter().for_each(|value| visit(Some(value)));
                    continue;
                }
                levels.resize(read, defined);
                let mut values = values.iter();
                for &level in &levels {
                    let value = (level == defined)
                        .then(|| values.next().ok_or_else(|| damaged("a column lacks values")));
                    visit(value.transpose()?);
                }
            }
        }
        Ok(())
    }
}

/// By way of 64 bits where they suffice, which the processor converts itself.
#[inline]
fn real(whole: i128) -> f64 {
    i64::try_from(whole).map_or_else(|_| whole as f64, |short| short as f64)
}

/// `unscaled * 10^-scale`, rounded once.
fn decimal(unscaled: i128, scale: i32) -> f64 {
    // Up to 10^22, powers of ten are exact.
    if real(unscaled).abs() < EXACT_INTEGERS && (0..=22).contains(&scale) {
        return real(unscaled) / real(10_i128.pow(scale as u32));
    }
    format!("{unscaled}e{}", -i64::from(scale)).parse().unwrap_or(f64::NAN)
}
