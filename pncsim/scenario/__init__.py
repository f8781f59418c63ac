"""The scenario schema and the readers of users' files."""
