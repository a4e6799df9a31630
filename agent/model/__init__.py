"""The model, its file and the update step."""
