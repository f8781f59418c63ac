"""One chart redrawn for print: a given width, small type, no reliance on colour, and its data."""
