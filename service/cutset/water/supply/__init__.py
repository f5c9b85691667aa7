"""What customers go short of while something is closed, by hydraulic simulation."""
