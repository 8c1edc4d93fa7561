"""Problems from the literature, for tests, benchmarks and teaching."""
