"""Turn PyTensor graphs into code that runs. Nothing here knows of life tests."""
