"""A slot of the flat-fading air, as the transmissions that the processes work on."""
