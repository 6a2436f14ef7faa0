"""The parts of a study that have rules, results and report sections of their own."""
