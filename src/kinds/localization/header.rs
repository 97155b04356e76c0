//! What the name of a column says about its values.

/// What the fourth field of a range holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Uncertainty {
    Weight,
    /// A standard deviation, in the units of the range.
    Deviation,
    Variance,
}

impl Uncertainty {
    pub(super) fn weight(self, value: f64) -> f64 {
        match self {
            Self::Weight => value,
            Self::Deviation => value.powi(-2),
            Self::Variance => value.recip(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Heading {
    Uncertainty(Uncertainty),
    Distance,
    Id,
    Latitude,
    Longitude,
    X,
    Y,
    Z,
    /// Something that a log holds beside its ranges, such as the time.
    Unrelated,
}

/// The first row with a word of the name decides, so `range_std` is a deviation.
const WORDS: [(Heading, &str); 11] = [
    (Heading::Uncertainty(Uncertainty::Weight), "weight weights w wt inv inverse"),
    (Heading::Uncertainty(Uncertainty::Variance), "var variance sigma2"),
    (
        Heading::Uncertainty(Uncertainty::Deviation),
        "std sd stdev stddev sigma σ dev deviation se stderr err error uncertainty accuracy rms \
         rmse noise",
    ),
    (Heading::Latitude, "lat latitude"),
    (Heading::Longitude, "lon lng long longitude"),
    (Heading::X, "x e east easting"),
    (Heading::Y, "y north northing"),
    (Heading::Z, "z h up height alt altitude elev elevation depth"),
    (Heading::Distance, "distance dist range"),
    (Heading::Unrelated, "time timestamp t ts date datetime seq sequence rssi snr channel"),
    (Heading::Id, "id name node anchor tag label"),
];

/// The words of `rangeStd (m)` are `range`, `std` and `m`.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut after_lowercase) = (String::new(), false);
    for letter in name.chars() {
        if !letter.is_alphanumeric() || after_lowercase && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase().filter(|letter| letter.is_alphanumeric()));
        after_lowercase = letter.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

pub(super) fn heading(name: &str) -> Option<Heading> {
    let words = words(name);
    let matches = |list: &str| list.split(' ').any(|known| words.iter().any(|word| word == known));
    WORDS.iter().find(|(_, list)| matches(list)).map(|(heading, _)| *heading)
}

/// The unit of length that ends a name such as `range_mm`, in metres.
pub(super) fn unit(name: &str) -> Option<f64> {
    match words(name).get(1..)?.last()?.as_str() {
        "mm" => Some(1e-3),
        "cm" => Some(1e-2),
        "m" | "metres" | "meters" => Some(1.0),
        "km" => Some(1e3),
        "ft" | "feet" => Some(0.3048),
        _ => None,
    }
}
