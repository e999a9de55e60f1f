"""Private. 3-D Vp, Vs and Vp/Vs, and how well they are resolved."""
