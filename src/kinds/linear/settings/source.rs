//! `[data]`: a file, or a generator and its keys.

use crate::applications::regression::{Design, Family, Recipe};
use crate::config::Section;
use crate::config::data::data_options;
use crate::config::form::{NON_NEGATIVE, POSITIVE_FRACTION, Real, Switch, WHOLE, Whole, named};
use crate::error::Result;
use crate::io::DataOptions;

pub(crate) enum Source {
    File(Box<DataOptions>),
    Generator {
        recipe: Recipe,
        /// Whether the target is replaced by its sign.
        binary: bool,
    },
}

#[derive(Clone, Copy, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
enum Generator {
    LiuWright,
    Nesterov,
    Gondzio,
    GondzioGivens,
    SparseLearning,
    Sparse,
    Unbalanced,
}

const SIDE: Whole = Whole(1, i32::MAX as usize);
const CONDITION: Real = Real("a number from 1 to 1e16", |x| (1.0..=1e16).contains(&x));

impl Source {
    pub(super) fn read(data: &Section) -> Result<Self> {
        if data.one_of(&["path", "generator"])? != Some("generator") {
            return Ok(Self::File(Box::new(data_options(data)?)));
        }
        let generator = data.required("generator", named())?;
        let (rows, columns) = (data.required("rows", SIDE)?, data.required("columns", SIDE)?);
        let density = || data.or("density", POSITIVE_FRACTION, 0.01);
        let condition = || data.or("condition", CONDITION, 1e4);
        let planted = |design, noise: f64| -> Result<Family> {
            Ok(Family::Planted { design, noise: data.or("noise", NON_NEGATIVE, noise)? })
        };
        let few = columns.div_ceil(4).min(40);
        let (family, nonzeros) = match generator {
            Generator::LiuWright => (planted(Design::Gaussian, 0.01)?, few),
            Generator::Nesterov => (Family::Nesterov, columns / 100),
            Generator::Gondzio => {
                (Family::Gondzio { condition: condition()? }, columns.div_ceil(1000))
            }
            Generator::GondzioGivens => {
                (Family::Givens { condition: condition()? }, columns.div_ceil(1000))
            }
            Generator::SparseLearning => (planted(Design::Normalised, 0.1)?, columns / 20),
            Generator::Sparse => (planted(Design::Sparse { density: density()? }, 0.01)?, few),
            Generator::Unbalanced => {
                (planted(Design::Unbalanced { density: density()? }, 0.01)?, few)
            }
        };
        let most =
            if matches!(family, Family::Givens { .. }) { columns.min(rows) } else { columns };
        let nonzeros = data.or("nonzeros", Whole(1, most), nonzeros.clamp(1, most))?;
        let seed = data.or("seed", WHOLE, 0)? as u64;
        let binary =
            matches!(family, Family::Planted { .. }) && data.or("binary", Switch, false)?;
        Ok(Self::Generator { recipe: Recipe { family, rows, columns, nonzeros, seed }, binary })
    }
}
