"""SeedLink versions 3 and 4: the client, and a server for replays and the demonstration."""
