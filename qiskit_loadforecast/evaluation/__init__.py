"""Error measures, significance tests and plots."""

from qiskit_loadforecast.evaluation._explanation import Response as Response, plot_parts as plot_parts
from qiskit_loadforecast.evaluation._metrics import (
    coverage,
    mae,
    mape,
    max_relative_error,
    nmae,
    pinball_loss,
    r2,
    rmse,
    skill,
)
from qiskit_loadforecast.evaluation._plots import (
    label_times as label_times,
    plot_backtest as plot_backtest,
    plot_calibration as plot_calibration,
    plot_cumulative_error as plot_cumulative_error,
    plot_error_profiles as plot_error_profiles,
    plot_forecast,
)
from qiskit_loadforecast.evaluation._report import Section as Section, render_report as render_report
from qiskit_loadforecast.evaluation._scores import (
    MEASURES as MEASURES,
    absolute_errors as absolute_errors,
    for_display as for_display,
    headline_measure as headline_measure,
    quantile_columns as quantile_columns,
    score_model as score_model,
)
from qiskit_loadforecast.evaluation._significance import Significance, diebold_mariano, friedman, wilcoxon
from qiskit_loadforecast.evaluation._style import (
    ACTUAL as ACTUAL,
    Plot,
    line_style as line_style,
    new_plot as new_plot,
    picture_format as picture_format,
)

__all__ = [
    "Plot",
    "Significance",
    "coverage",
    "diebold_mariano",
    "friedman",
    "mae",
    "mape",
    "max_relative_error",
    "nmae",
    "pinball_loss",
    "plot_forecast",
    "r2",
    "rmse",
    "skill",
    "wilcoxon",
]
