"""The printed tables of SAS, MATLAB, SPSS and Stata, through the public API."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import aligned, alignment, close, reference_path
from sklearn.exceptions import ConvergenceWarning

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import DataWarning, HeywoodWarning, ModelWarning


class Case:
    def __init__(self, name):
        cases = json.loads(reference_path("published/cases.json").read_text())
        self.record = next(case for case in cases if case["id"] == name)
        self.expected = self.record["expected"]
        if self.record.get("data_file"):
            self.data = pd.read_csv(reference_path("published") / self.record["data_file"])

    def fit(self, program, **params):
        analyzer = FactorAnalyzer.like(program, **params)
        if self.record["data_kind"] == "raw":
            return analyzer.fit(self.data)
        return analyzer.fit_covariance(self.data, self.record["n_obs"])

    def check(self, exempt=(), **found):
        """Compare every table of the case. The vendors stop early, where we converge."""
        assert {*found, *exempt} == set(self.expected)
        early = self.record.get("max_abs_diff_if_fully_converged", {})
        for name, value in found.items():
            tolerance = max(self.record["tolerance"][name], 2 * early.get(name, 0))
            np.testing.assert_allclose(
                value, self.expected[name], rtol=0, atol=tolerance, err_msg=name
            )


def upper(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]


def oblique_tables(fa):
    return {
        "T": fa.rotation_matrix_,
        "phi": fa.phi_,
        "pattern": fa.loadings_,
        "reference_axis_correlations": fa.reference_corr_,
        "reference_structure": fa.reference_structure_,
        "variance_eliminating_others": fa.variance_table_["eliminating_others"],
        "structure": fa.structure_,
        "variance_ignoring_others": fa.variance_table_["ignoring_others"],
    }


def ml_tables(fa):
    sas, finite = fa.information_criteria("sas"), np.isfinite
    return {
        "chi2_null": fa.sphericity_.statistic,
        "df_null": fa.sphericity_.df,
        "chi2": fa.chi2_test_.statistic,
        "df": fa.chi2_test_.df,
        "p": fa.chi2_test_.pvalue,
        "chi2_uncorrected": -2 * sas["loglik"],
        "aic": sas["aic"],
        "sbc": sas["bic"],
        "tli": fa.tli_,
        "preliminary_eigenvalues": fa.initial_eigenvalues_,
        "finite_weighted_eigenvalues": fa.eigenvalues_[finite(fa.eigenvalues_)],
        "variance_weighted": fa.variance_table_["weighted_unrotated"],
        "variance_unweighted": fa.variance_table_["unrotated"],
        "communalities": fa.communalities_,
        "weights": fa.feature_weights_[finite(fa.feature_weights_)],
        "squared_canonical_correlations": fa.canonical_correlations_**2,
    }


def test_sas_principal_components():
    case = Case("sas_socio_pca")
    default, five = case.fit("sas"), case.fit("sas", n_factors=5)
    case.check(
        eigenvalues=default.eigenvalues_,
        n_factors_default=default.n_factors_,
        loadings=five.loadings_,
        communalities_2_factors=default.communalities_,
        scoring_coefficients=five.score_weights_,
    )


def test_sas_map():
    case = Case("sas_socio_map")
    table = case.fit("sas", n_factors="map").selection_
    case.check(map2=table["map2"], map4=table["map4"])


def test_sas_principal_factors():
    case = Case("sas_socio_pf")
    fa = case.fit("sas", priors="smc")
    partial_squares = ((fa.partial_residuals_**2).sum(axis=1) - 1) / 4
    case.check(
        priors=fa.priors_,
        eigenvalues=fa.eigenvalues_,
        n_factors_default=fa.n_factors_,
        partial_correlations_upper=upper(fa.partial_corr_),
        msa_overall=fa.kmo_,
        msa=fa.kmo_per_feature_,
        loadings=fa.loadings_,
        communalities=fa.communalities_,
        residuals_upper=upper(fa.residuals_),
        uniquenesses=fa.uniquenesses_,
        rms_residual_overall=fa.rmsr_,
        rms_residual=fa.rmsr_per_feature_,
        partials_given_factors_upper=upper(fa.partial_residuals_),
        rms_partial_overall=np.sqrt(partial_squares.mean()),
        rms_partial=np.sqrt(partial_squares),
    )


@pytest.mark.parametrize("rotation", ["varimax", "quartimax"])
def test_sas_orthomax(rotation):
    case = Case(f"sas_socio_pf_{rotation}")
    fa = case.fit("sas", priors="smc", rotation=rotation)
    case.check(T=fa.rotation_matrix_, loadings=fa.loadings_, variance=fa.explained_variance_)


def test_sas_promax():
    case = Case("sas_socio_pf_promax")
    fa = case.fit("sas", priors="smc", rotation="promax")
    steps = fa.rotator_.steps_
    case.check(target=steps["target"], procrustes_matrix=steps["regression"], **oblique_tables(fa))


def test_sas_harris_kaiser():
    case = Case("sas_socio_pf_harris_kaiser")
    rotation = Rotator.like("sas", "harris_kaiser", normalize="cureton_mulaik")
    fa = case.fit("sas", priors="smc", rotation=rotation)
    weights = fa.rotator_.steps_["row_weights"] * np.sqrt(fa.communalities_)
    case.check(variable_weights=weights, **oblique_tables(fa))


@pytest.mark.parametrize(("count", "variable"), [(1, "Employment"), (2, "Population")])
def test_sas_ml_with_a_uniqueness_of_zero(count, variable):
    case = Case(f"sas_socio_ml{count}")
    with pytest.warns(HeywoodWarning, match=variable):
        fa = case.fit("sas", method="ml", n_factors=count, heywood="warn")
    assert fa.uniquenesses_.min() == 0
    case.check(["iteration_history"], loadings=fa.loadings_, **ml_tables(fa))


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_sas_unidentified_ml():
    case = Case("sas_socio_ml3")
    with pytest.warns(ModelWarning, match="-2 degrees of freedom"):
        fa = case.fit("sas", method="ml", n_factors=3, heywood="warn")
    sas, test = fa.information_criteria("sas"), fa.chi2_test_
    exempt = ["loadings_at_given_uniquenesses"]
    case.check(exempt, df=test.df, chi2=test.statistic, aic=sas["aic"], sbc=sas["bic"])
    assert np.isnan(test.pvalue)


def test_sas_unrotated_standard_errors():
    case = Case("sas_nine_ml_se")
    fa = case.fit("sas", method="ml", n_factors=3)
    signs = alignment(fa.loadings_, case.expected["loadings"]).diagonal()
    lower, higher = np.sort(np.array(fa.confidence_intervals(0.9).loadings) * signs, axis=0)
    case.check(
        ["iteration_history"],
        loadings=fa.loadings_ * signs,
        loadings_se=fa.standard_errors().loadings,
        loadings_lower=lower,
        loadings_upper=higher,
        **ml_tables(fa),
    )


def test_sas_quartimin_standard_errors():
    case = Case("sas_nine_ml_quartimin_se")
    fa = case.fit("sas", method="ml", n_factors=3, rotation="quartimin")
    printed = Case("sas_nine_ml_se").expected["loadings"]
    errors, limits, table = fa.standard_errors(), fa.confidence_intervals(0.9), fa.variance_table_
    found = {}
    for name, key, pick in [
        ("pattern", "loadings", np.asarray),
        ("structure", "structure", np.asarray),
        ("phi_offdiag", "phi", upper),
    ]:
        found[name], found[f"{name}_se"] = pick(getattr(fa, f"{key}_")), pick(errors[key])
        found[f"{name}_lower"], found[f"{name}_upper"] = map(pick, limits[key])
    for name in ("eliminating_others", "ignoring_others"):
        found[f"variance_{name}"] = table[name]
        found[f"variance_{name}_weighted"] = table[f"weighted_{name}"]
    rotation = alignment(fa.unrotated_loadings_, printed) @ fa.rotation_matrix_
    case.check(T=rotation, reference_axis_offdiag=upper(fa.reference_corr_), **found)
    coverage = fa.coverage(0.45, level=0.9).loadings
    assert coverage.tolist() == case.record["pattern_coverage_display"]


def test_sas_job_ratings():
    case = Case("sas_jobratings_quartimin")
    case.data = case.data.drop(columns="Overall")
    fa = case.fit("sas", priors="smc", rotation="quartimin")
    case.check(
        n_factors_default=fa.n_factors_,
        pattern_first_9_rows=fa.loadings_[:9],
        phi_offdiag=upper(fa.phi_),
    )


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_sas_iterated_principal_factors_pass_by_pass():
    case = Case("sas_socio_prinit")
    params = {"method": "iterated_principal_factors", "priors": "smc", "heywood": "warn"}
    final = case.fit("sas", n_factors=2, **params)
    with pytest.warns(ConvergenceWarning):
        fits = [case.fit("sas", n_factors=2, max_iter=i, **params) for i in range(1, final.n_iter_)]
    passes = np.array([final.priors_, *(fa.communalities_ for fa in [*fits, final])])
    changes = np.abs(np.diff(passes, axis=0)).max(axis=1)
    case.check(priors=final.priors_, iteration_history=np.column_stack([changes, passes[1:]]))


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_sas_indefinite_matrix():
    case = Case("sas_emotions_indefinite")
    with pytest.warns(DataWarning, match="not positive definite"):
        fa = case.fit("sas", method="iterated_principal_factors", heywood="warn")
    case.check(preliminary_eigenvalues=fa.initial_eigenvalues_, n_factors_default=fa.n_factors_)


def test_sas_numeric_priors():
    case = Case("sas_harman8_numeric_priors")
    fa = case.fit("sas", priors=case.record["priors"], n_factors=2)
    case.check(
        eigenvalues=fa.eigenvalues_,
        variance=fa.explained_variance_,
        loadings_rounded=np.round(100 * fa.loadings_),
        default_flag=np.sqrt(np.mean(fa.loadings_**2)),
    )


def test_sas_alpha():
    case = Case("sas_iml_alpha_harman8")
    fa = case.fit("sas", method="alpha")
    case.record.pop("max_abs_diff_if_fully_converged")  # SAS's stopping rule is in force.
    loadings = aligned(fa.loadings_, case.expected["loadings"])
    case.check(eigenvalues=fa.eigenvalues_[:2], communalities=fa.communalities_, loadings=loadings)


def test_matlab_cars():
    case = Case("matlab_carbig_varimax")
    fa = case.fit("matlab", n_factors=2)
    case.check(loadings=fa.loadings_, T=fa.rotation_matrix_)
    case = Case("matlab_carbig_promax")
    fa = case.fit("matlab", n_factors=2, rotation="promax")
    case.check(phi=fa.phi_, fitted_correlation_upper=upper(fa.fitted_corr_))


def test_matlab_grades_and_stocks():
    case = Case("matlab_examgrades_1")
    case.check(loadings=case.fit("matlab", n_factors=1).loadings_)
    case = Case("matlab_stockreturns_3")
    fa = case.fit("matlab", n_factors=3, rotation=None)
    case.check(loadings=fa.loadings_, uniquenesses_first_9=fa.uniquenesses_[:9])


def test_matlab_statistics_and_scores():
    case = Case("matlab_synth200")
    fa, one = case.fit("matlab", n_factors=2), case.fit("matlab", n_factors=1)
    regression = case.fit("matlab", n_factors=2, score_method="regression")
    case.check(
        unrotated=fa.unrotated_loadings_,
        uniquenesses=fa.uniquenesses_,
        loadings=fa.loadings_,
        T=fa.rotation_matrix_,
        loglike=-fa.discrepancy_,
        df=fa.chi2_test_.df,
        chi2=fa.chi2_test_.statistic,
        p=fa.chi2_test_.pvalue,
        quartimax_loadings=fa.rotate("quartimax").loadings_,
        wls_scores_first_2=fa.transform(case.data[:2]),
        regression_scores_first_2=regression.transform(case.data[:2]),
        one_factor_loadings=one.loadings_,
        one_factor_chi2=one.chi2_test_.statistic,
    )


def test_matlab_rotatefactors():
    """``rotatefactors`` neither sorts nor reflects, so only the targets fix the columns."""
    case = Case("matlab_rotatefactors")
    matrix, target = case.record["matrix"], case.record["target"]
    rotators = {name: Rotator.like("matlab", name) for name in list(case.expected)[:4]}
    rotators["orthomax_half_unnormalized"] = Rotator("orthomax", gamma=0.5, normalize=False)
    rotators["promax3"] = Rotator.like("matlab", "promax", power=3)
    case.check(
        **{k: aligned(r.fit_transform(matrix), case.expected[k]) for k, r in rotators.items()},
        procrustes_orthogonal=Rotator("procrustes", target=target, oblique=False).fit_transform(
            matrix
        ),
        procrustes_oblique=Rotator("procrustes", target=target).fit_transform(matrix),
    )


def test_stata_promax():
    case = Case("stata_promax_fragments")
    varimax = case.fit("stata", n_factors=2, rotation="varimax")
    promax = case.fit("stata", n_factors=2, rotation="promax")
    case.check(
        varimax_x4=varimax.loadings_[3],
        varimax_variance_1=varimax.explained_variance_[0],
        promax_x6_factor2=promax.loadings_[5, 1],
        promax_variance_2=promax.variance_table_["ignoring_others"][1],
        promax_rotation_matrix_row2=np.linalg.inv(promax.rotation_matrix_).T[1],
    )


@pytest.mark.parametrize("name", ["IDS_2", "baseline", "case_6b", "case_11b"])
def test_spss_principal_axis_factoring(name):
    case = Case(f"spss_{name}")
    count = len(case.expected["promax_phi"])
    fa = case.fit("spss", method="iterated_principal_factors", n_factors=count, rotation="promax")
    varimax = fa.rotate(Rotator.like("spss", "varimax")).loadings_
    signs = alignment(fa.loadings_, case.expected["promax_pattern"])
    close(np.abs(signs), np.eye(count))  # SPSS's order, though not always its signs.
    case.check(
        unrotated=aligned(fa.unrotated_loadings_, case.expected["unrotated"]),
        varimax=aligned(varimax, case.expected["varimax"]),
        promax_pattern=fa.loadings_ @ signs,
        promax_phi=signs.T @ fa.phi_ @ signs,
    )


def test_spss_rotations_where_its_extraction_took_an_absolute_eigenvalue():
    case = Case("spss_case_1a")
    unrotated = case.expected["unrotated"]
    promax = Rotator.like("spss", "promax").fit(unrotated)
    case.check(
        ["unrotated"],
        varimax=Rotator.like("spss", "varimax").fit_transform(unrotated),
        promax_pattern=promax.loadings_,
        promax_phi=promax.phi_,
    )
