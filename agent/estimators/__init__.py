"""One module for each method, named as `--method` names it. Its `ESTIMATOR` is the class that a model holds."""
