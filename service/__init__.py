"""The daemon and the command line.

Private: programs reach the service through its commands, settings and HTTP routes.
"""
