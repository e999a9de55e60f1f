"""Private. Data shipped with Kawah: the example settings and the Papandayan site."""
