import numba
def inline(f): return numba.njit(f, error_model="numpy")
