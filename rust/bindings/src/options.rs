//! Reads the settings that the Python layer has validated.

use depthcp_core::depth::Depth;
use depthcp_core::depth::halfspace::Halfspace;
use depthcp_core::depth::mahalanobis::Mahalanobis;
use depthcp_core::depth::mcd::Mcd;
use depthcp_core::depth::spatial::{Spatial, Standardize};
use depthcp_core::detect::{self, Dependence};
use depthcp_core::pipeline::{Method, Rule};
use depthcp_core::wbs::{self, Intervals, Select};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::runner::Runner;

pub fn item<'py, T: FromPyObjectOwned<'py>>(
    settings: &Bound<'py, PyAny>,
    name: &str,
) -> PyResult<T> {
    settings.get_item(name)?.extract().map_err(Into::into)
}

fn unknown(name: &str) -> PyErr {
    PyValueError::new_err(format!("unknown option {name:?}"))
}

pub fn depth(depth: &Bound<PyAny>, runner: &mut Runner) -> PyResult<Box<dyn Depth>> {
    let field = |name| depth.getattr(name);
    Ok(match &*field("_name")?.extract::<String>()? {
        "spatial" => Box::new(Spatial {
            standardize: match &*field("standardize")?.extract::<String>()? {
                "robust" => Standardize::Robust,
                "moment" => Standardize::Moment,
                "none" => Standardize::None,
                other => return Err(unknown(other)),
            },
            reference_size: field("reference_size")?.extract()?,
            seed: field("seed")?.extract()?,
        }),
        "halfspace" => Box::new(Halfspace {
            directions: field("directions")?.extract()?,
            seed: field("seed")?.extract()?,
        }),
        "mahalanobis" => Box::new(Mahalanobis),
        "mcd" => {
            Box::new(Mcd { support: field("support")?.extract()?, seed: field("seed")?.extract()? })
        }
        "callable" => Box::new(runner.serve(depth.clone().unbind())),
        other => return Err(unknown(other)),
    })
}

fn wbs_options(settings: &Bound<PyAny>) -> PyResult<wbs::Options> {
    let intervals = match item(settings, "intervals") {
        Ok(count) => Intervals::Random { count, seed: item(settings, "seed")? },
        Err(_) => Intervals::Given(
            item::<Vec<(usize, usize)>>(settings, "intervals")?
                .into_iter()
                .map(|(start, stop)| start..stop)
                .collect(),
        ),
    };
    let level = item(settings, "level")?;
    let select = match &*item::<String>(settings, "select")? {
        "sic" => Select::Schwarz,
        "threshold" => Select::Threshold,
        "bonferroni" => Select::Bonferroni { level },
        "bh" => Select::BenjaminiHochberg { level },
        other => return Err(unknown(other)),
    };
    Ok(wbs::Options {
        intervals,
        select,
        threshold: item(settings, "threshold")?,
        alpha: item(settings, "alpha")?,
    })
}

pub fn method(name: &str, settings: &Bound<PyAny>) -> PyResult<Method> {
    Ok(match name {
        "kw_pelt" => Method::KwPelt(
            match (
                item(settings, "penalty")?,
                item(settings, "false_alarm")?,
                item(settings, "n_changes")?,
            ) {
                (Some(penalty), ..) => Rule::Penalty(penalty),
                (_, Some(level), _) => Rule::FalseAlarm(level),
                (.., Some(count)) => Rule::Count(count),
                _ => Rule::Paper,
            },
        ),
        "wbs" => Method::Wbs(wbs_options(settings)?),
        "single_change" => Method::SingleChange {
            permutations: (item::<String>(settings, "test")? == "permutation")
                .then_some(item(settings, "permutations")?),
            seed: item(settings, "seed")?,
        },
        "penalty_path" => Method::Path(item(settings, "penalty_range")?),
        "detect" => Method::Detect(detect::Options {
            false_alarm: item(settings, "false_alarm")?,
            dependence: match &*item::<String>(settings, "dependence")? {
                "auto" => Dependence::Auto,
                "none" => Dependence::None,
                "clustered" => Dependence::Clustered,
                other => return Err(unknown(other)),
            },
            correlation: item(settings, "correlation")?,
            seed: item(settings, "seed")?,
        }),
        other => return Err(unknown(other)),
    })
}
