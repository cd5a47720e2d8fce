"""The kinds of model. Each is a folder that no shared code names."""
