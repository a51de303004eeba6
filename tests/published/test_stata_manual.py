"""The tables of Stata's "factor postestimation" entry, from the inputs that it prints.

Those inputs have four decimals, which limits the agreement to about 2e-4.
"""

import numpy as np
from helpers import close

from skfactor import FactorAnalyzer, Rotator, smc, sphericity
from skfactor.selection import InformationCriterion

BG2 = [
    [1],
    [0.0920, 1],
    [0.0540, 0.3282, 1],
    [-0.0380, 0.1420, 0.2676, 1],
    [0.2380, -0.1394, -0.0550, -0.0567, 1],
    [0.2431, -0.0671, -0.1075, -0.1329, 0.3524, 1],
]
# Per item of the SF-36: three unrotated loadings, three varimax, and two oblimin.
SP2 = np.array(
    [
        [-0.6519, -0.0562, 0.3440, -0.2968, -0.1647, -0.6567, -0.5517, -0.2051],
        [0.6150, 0.3226, -0.0072, 0.5872, 0.0263, 0.3699, 0.7179, -0.0747],
        [0.6867, 0.3737, 0.2175, 0.7740, 0.0848, 0.2287, 0.8115, -0.0968],
        [0.6712, 0.3774, 0.1621, 0.7386, 0.0580, 0.2654, 0.8022, -0.1068],
        [0.6540, 0.3588, 0.2268, 0.7484, 0.0842, 0.2018, 0.7750, -0.0951],
        [0.6209, 0.3258, 0.2631, 0.7256, 0.1063, 0.1518, 0.7249, -0.0756],
        [0.4370, 0.1803, 0.2241, 0.5023, 0.1268, 0.0730, 0.4743, -0.0044],
        [0.6868, 0.1820, 0.0870, 0.6023, 0.2048, 0.3282, 0.6712, 0.0939],
        [0.7244, 0.2464, 0.0780, 0.6590, 0.1669, 0.3597, 0.7478, 0.0449],
        [0.6556, -0.0719, 0.0461, 0.4187, 0.3875, 0.3342, 0.4608, 0.3340],
        [0.5297, -0.4773, 0.1268, 0.1467, 0.6859, 0.1803, 0.0652, 0.6869],
        [-0.4810, 0.5691, -0.1238, -0.0613, -0.7375, -0.1514, 0.0401, -0.7587],
        [0.5208, -0.5949, 0.1623, 0.0921, 0.7893, 0.1416, -0.0280, 0.8003],
        [-0.4980, 0.5955, -0.1225, -0.0570, -0.7671, -0.1612, 0.0462, -0.7918],
        [0.4927, -0.5215, 0.1531, 0.1102, 0.7124, 0.1359, 0.0039, 0.7160],
        [0.6686, 0.0194, -0.3621, 0.2783, 0.1977, 0.6797, 0.5378, 0.2484],
        [-0.6833, -0.0195, 0.4089, -0.2652, -0.1908, -0.7264, -0.5494, -0.2541],
        [-0.7398, -0.0227, 0.4212, -0.2986, -0.2116, -0.7690, -0.5960, -0.2736],
        [0.6163, -0.2760, -0.1626, 0.1755, 0.4756, 0.4748, 0.2805, 0.5213],
    ]
)


def bg2(**params):
    return FactorAnalyzer.like("stata", **params).fit_covariance(BG2, 568)


def test_smc_and_the_independence_test():
    close(smc(cov=BG2), [0.1054, 0.1370, 0.1637, 0.0866, 0.1671, 0.1683], 1e-4)
    for test in (sphericity(cov=BG2, n_samples=568, convention="stata"), bg2().independence_test_):
        close([test.statistic, test.df], [269.07, 15], 0.05)


def test_estat_factors():
    table = bg2(n_factors=InformationCriterion(convention="stata")).selection_
    close(table["loglik"], [-60.53727, -6.842448, 0], 0.02)
    close(table["df_model"], [6, 11, 15], 0)
    close(table["df_resid"], [9, 4, 0], 0)
    close(table["aic"], [133.0745, 35.6849, 30], 0.04)
    close(table["bic"], [159.1273, 83.44823, 95.13182], 0.04)
    assert not table["heywood"].any()


def test_structure_and_residuals():
    fa, below = bg2(method="ml", n_factors=2), np.tril_indices(6, -1)
    close(
        fa.structure_.T,
        [
            [-0.1371, 0.414, 0.6199, 0.3577, -0.3752, -0.4295],
            [0.4235, 0.1994, 0.3692, 0.0909, 0.4355, 0.4395],
        ],
        2e-4,
    )
    fitted = [
        0.0277,
        0.0714,
        0.3303,
        -0.0106,
        0.1662,
        0.2553,
        0.2359,
        -0.0685,
        -0.0718,
        -0.0946,
        0.2450,
        -0.0902,
        -0.1040,
        -0.1137,
        0.3525,
    ]
    raw = [
        0.0643,
        -0.0174,
        -0.0021,
        -0.0274,
        -0.0242,
        0.0124,
        0.0021,
        -0.0709,
        0.0168,
        0.0379,
        -0.0019,
        0.0231,
        -0.0035,
        -0.0193,
        -0.0002,
    ]
    standardized = [
        1.5324,
        -0.4140,
        -0.0480,
        -0.6538,
        -0.5693,
        0.2859,
        0.0484,
        -1.6848,
        0.3993,
        0.9003,
        -0.0434,
        0.5480,
        -0.0836,
        -0.4560,
        -0.0037,
    ]
    close(fa.fitted_corr_[below], fitted, 2e-4)
    close(fa.residuals_[below], raw, 2e-4)
    close(fa.standardized_residuals_[below], standardized, 2e-4 * np.sqrt(568))


def test_principal_component_varimax():
    fa = bg2(method="principal_components", rotation="varimax")
    close(
        fa.loadings_.T,
        [
            [0.6853, -0.0126, -0.0161, -0.1502, 0.7292, 0.7398],
            [0.23, 0.7142, 0.7818, 0.5703, -0.1198, -0.1537],
        ],
        2e-4,
    )
    close(fa.uniquenesses_, [0.4775, 0.4898, 0.3886, 0.6521, 0.4539, 0.4290], 2e-4)
    close(fa.explained_variance_, [1.57170, 1.53740], 2e-4)
    close(fa.variance_table_["share_of_trace"], [0.2619, 0.2562], 1e-4)
    close(fa.rotation_matrix_, [[0.7460, -0.6659], [0.6659, 0.7460]], 2e-4)


def test_sp2_varimax():
    r = Rotator.like("stata", "varimax").fit(SP2[:, :3])
    close(r.loadings_, SP2[:, 3:6], 2e-4)
    close(r.explained_variance_, [4.20556, 3.37253, 3.03497], 5e-4)
    printed = [[0.6658, 0.4796, 0.5715], [0.5620, -0.8263, 0.0387], [0.4908, 0.2954, -0.8197]]
    close(r.rotation_matrix_, printed, 2e-4)


def test_sp2_oblimin():
    r = Rotator.like("stata", "oblimin", oblique=True).fit(SP2[:, :2])
    close(r.loadings_, SP2[:, 6:], 2e-4)
    close((r.structure_**2).sum(axis=0), [6.58719, 4.65444], 5e-4)
    close(r.phi_[0, 1], 0.3611, 1e-4)
    close(np.linalg.inv(r.rotation_matrix_).T, [[0.9277, 0.6831], [0.3733, -0.7303]], 2e-4)


def test_scoring_coefficients():
    loadings = [[0.4156], [0.6046], [0.7928]]
    regression = FactorAnalyzer.from_loadings(loadings)
    bartlett = FactorAnalyzer.from_loadings(loadings, score_method="bartlett")
    close(regression.score_weights_[:, 0], [0.14449, 0.27410, 0.61377], 2e-4)
    close(bartlett.score_weights_[:, 0], [0.20285, 0.38475, 0.86162], 2e-4)
