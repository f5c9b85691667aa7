"""Files in; checked tables and a report out. Knows no database."""
