"""What can be found wrong with a scenario, or a plug-in, before a study is run."""
