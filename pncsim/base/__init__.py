"""What everything else rests on: errors, units, files, time and the plug-in registry."""
