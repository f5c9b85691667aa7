"""Finds the files of a load, tells what each one is, and decodes its text."""
