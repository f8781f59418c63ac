"""Which MTs transmit together, and to which APs."""
