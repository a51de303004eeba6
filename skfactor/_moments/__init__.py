"""From rows to a ``Sample``: the correlations, means and scales that a fit needs.

``reading.read_statistics`` is the way in for rows, ``given_matrix.matrix_sample`` for a covariance
matrix, and ``stream.Stream`` for ``partial_fit``.
"""
