"""How kernels are compiled: flags, the cache, vector types and hints."""
