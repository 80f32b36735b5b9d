"""The paper's estimator: LMS, the rules that combine it, and its covariance."""
