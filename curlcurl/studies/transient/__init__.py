"""Transients: curl H(curl u) + sigma du/dt = J, with the coils' circuits."""
