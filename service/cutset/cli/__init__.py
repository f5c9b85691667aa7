"""The command line. `commands.py` names each command, and imports its module only when it is called."""
