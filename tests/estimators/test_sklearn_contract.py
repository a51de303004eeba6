"""scikit-learn's own checks, including those that its default set leaves out."""

import pytest
from sklearn.utils import estimator_checks as checks

from skfactor import FactorAnalyzer, FactorImputer, Rotator, ScaleScorer

# The checks fit noise, two columns and singular data, about which skfactor rightly warns.
pytestmark = pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")

ESTIMATORS = [
    FactorAnalyzer(),
    FactorAnalyzer(2, rotation="promax", score_method="bartlett"),
    FactorAnalyzer(1, method="uls", missing="error"),
    Rotator(),
    Rotator("oblimin"),
    ScaleScorer(),
    FactorImputer(),
]


@pytest.mark.filterwarnings("ignore:Can't check dok sparse matrix")
@checks.parametrize_with_checks(ESTIMATORS)
def test_default_checks(estimator, check):
    check(estimator)


# The set_output checks fit a frame and transform an array, and the reverse.
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        checks.check_dataframe_column_names_consistency,
        checks.check_get_feature_names_out_error,
        checks.check_transformer_get_feature_names_out,
        checks.check_transformer_get_feature_names_out_pandas,
        checks.check_set_output_transform,
        checks.check_set_output_transform_pandas,
        checks.check_global_output_transform_pandas,
        checks.check_set_output_transform_polars,
        checks.check_global_set_output_transform_polars,
    ],
)
def test_feature_name_and_set_output_checks(estimator, check):
    check(type(estimator).__name__, estimator)
