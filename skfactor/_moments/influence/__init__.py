"""Each row's influence on the statistics, from which their sampling covariance follows."""
