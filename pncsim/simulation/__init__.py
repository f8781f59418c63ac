"""A network on either air interface, built in a SimPy environment: ours, or the user's own."""
