"""The science: values in, values out. No sockets, database, clock or event loop.

Private: any module, function or class here may change. Programs use Kawah through its commands,
files, settings and HTTP routes.
"""
