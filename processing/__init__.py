"""The science: values in, values out. No sockets, database, clock or event loop.

Only `kawah.processing.api` is public. Every other module is private and may change.
"""
