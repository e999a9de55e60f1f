"""Private. The test for a change in Vp/Vs."""
