"""Many fits at once: studies of models, priors and data, and simulation-based calibration."""
