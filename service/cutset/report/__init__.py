"""The report of an assessment as one HTML file, and its action list as files."""
