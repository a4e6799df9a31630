"""One trainer for each method, named as `--method` names it.

Each has `train(fleet, options) -> Estimator` and `Options`, a frozen dataclass whose fields are its flags.
"""
