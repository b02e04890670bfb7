"""The literal algorithm: for `--preset thesis`, a given regressor, and formats 1 and 2."""
