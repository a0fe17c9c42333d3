"""Results, series and reports from stored runs and other makers' files."""
